// Single accounts whose shape is the worst for a Pregel engine.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shapes } from '../test/support/tangles.js';
import { baseline } from './baseline.js';
import { round } from './figures.js';
import { cardgraph, inScratchFolder } from './measure.js';

export async function benchmarkShapes({ cards = 100_000 } = {}) {
  const rows = [];
  for (const [shape, eventsOf] of Object.entries(shapes)) {
    await inScratchFolder(async (folder) => {
      const [file, store] = [join(folder, 'transfers.csv'), join(folder, 'store')];
      const lines = eventsOf(cards).map(({ card, transferredTo }) => `${card},${transferredTo}\n`);
      writeFileSync(file, `card,transferredTo\n${lines.join('')}`);
      const { wallMs, peakRssMiB } = await cardgraph('load', file, '--store', store);
      await cardgraph('verify', '--store', store);
      const before = await baseline().cardgraph('load', file, '--store', join(folder, 'release'));
      rows.push({ shape, seconds: round(wallMs / 1000), peakRssMiB, 'the release, s': round(before.wallMs / 1000) });
    });
  }
  return { rows };
}
