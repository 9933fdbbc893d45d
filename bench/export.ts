// The time and peak memory of exports.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { round } from './figures.js';
import { cardgraph, inScratchFolder } from './measure.js';

const EXPORTS = [
  ['cards', 'parquet'],
  ['accounts', 'csv'],
];

export async function benchmarkExports(store) {
  const rows = [];
  for (const [what, format] of EXPORTS) {
    await inScratchFolder(async (folder) => {
      const out = join(folder, `${what}.${format}`);
      const { wallMs, peakRssMiB, peakOwnMiB } = await cardgraph('export', what, '--store', store, '--out', out);
      const writtenMiB = round(statSync(out).size / 2 ** 20);
      rows.push({ export: what, format, seconds: round(wallMs / 1000), peakRssMiB, peakOwnMiB, writtenMiB });
    });
  }
  return { rows };
}
