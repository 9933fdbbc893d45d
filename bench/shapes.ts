// Single accounts whose shape is the worst for a Pregel engine.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shapes } from '../test/support/tangles.js';
import { baseline } from './baseline.js';
import { round } from './figures.js';
import { cardgraph, inScratchFolder } from './measure.js';

/** The release's own choice for these shapes. With small batches a reversed chain has to change all its records in each. */
const LARGE_BATCH = 50_000;
const SMALL_BATCH = 1000;

export async function benchmarkShapes({ cards = 100_000 } = {}) {
  const rows = [];
  let chain;
  for (const [shape, eventsOf] of Object.entries(shapes)) {
    const events = eventsOf(cards);
    const live = await load(cardgraph, events, LARGE_BATCH);
    const bulk = await load(cardgraph, events);
    const release = await load(baseline().cardgraph, events, LARGE_BATCH);
    const small = ['chain', 'necklace'].includes(shape) ? await load(cardgraph, events, SMALL_BATCH) : undefined;
    chain ??= { live, small };
    rows.push({
      shape,
      'live, s': round(live.seconds),
      'in bulk, s': round(bulk.seconds),
      'the release, s': round(release.seconds),
      'live ÷ the chain': round(live.seconds / chain.live.seconds),
      'the same in batches of 1,000': small === undefined ? '' : round(small.seconds / chain.small.seconds),
      supersteps: live.supersteps,
      'peak memory, MiB': live.peakRssMiB,
    });
    console.error(JSON.stringify(rows.at(-1)));
  }
  return { rows };
}

/** Loads the transfers into an empty store, which is a bulk build unless there is a batch size, and verifies them. */
function load(command, events, batchSize?: number) {
  return inScratchFolder(async (folder) => {
    const [file, store] = [join(folder, 'transfers.csv'), join(folder, 'store')];
    const lines = events.map(({ card, transferredTo }) => `${card},${transferredTo}\n`);
    writeFileSync(file, `card,transferredTo\n${lines.join('')}`);
    const batching = batchSize === undefined ? [] : ['--batch-size', String(batchSize)];
    const { stdout, wallMs, peakRssMiB } = await command('load', file, '--store', store, '--stats', '-', ...batching);
    if (command === cardgraph) await cardgraph('verify', '--store', store);
    return { seconds: wallMs / 1000, supersteps: JSON.parse(stdout).supersteps, peakRssMiB };
  });
}
