import { Option } from 'commander';
import { withOutput } from '../../files/write/output.js';

export function statsOption(): Option {
  return new Option('--stats <file>', 'write counts of the work done, as one JSON object ("-" is standard output)');
}

export async function writeStats(file: string | undefined, stats: object): Promise<void> {
  if (file !== undefined) await withOutput(file, (output) => output.write(`${JSON.stringify(stats)}\n`));
}
