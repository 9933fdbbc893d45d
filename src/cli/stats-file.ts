import { Option } from 'commander';
import { openOutput } from '../files/output.js';

export function statsOption(): Option {
  return new Option('--stats <file>', 'write counts of the work done, as one JSON object ("-" is standard output)');
}

export async function writeStats(file: string | undefined, stats: object): Promise<void> {
  if (file === undefined) return;
  const output = await openOutput(file);
  try {
    await output.write(`${JSON.stringify(stats)}\n`);
  } finally {
    await output.close();
  }
}
