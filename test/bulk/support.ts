import { onTestFinished } from 'vitest';
import { BulkBuild } from '../../src/bulk/build.js';
import { deadLetter } from '../../src/pipeline/dead-letter.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { chunksOf, toCardEvent } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';

/** Builds a new store from clean events. A letter's line is its event's index. */
export async function buildInBulk(
  events,
  { partitions = 3, memoryBytes = 2 ** 20, shareRead = null, ...options } = {},
) {
  const store = await GraphStore.open({ directory: scratchFolder(), program: 'cards', partitions });
  onTestFinished(() => store.close());
  const letters = [];
  const reader = {
    batches: ({ current }) =>
      Array.from(
        chunksOf([...events.entries()], () => current),
        (items) => ({ items }),
      ),
    decode: ([, event]) => toCardEvent(event),
    letterOf: ({ items }, cause) =>
      deadLetter(cause, { file: '-', line: items[cause.index][0] }, JSON.stringify(items[cause.index][1])),
    shareRead: () => shareRead,
  };
  const reject = async (more) => void letters.push(...more);
  const counts = await BulkBuild.run({ store, memoryBytes, reject, report() {}, ...options }, async (build) => {
    await build.read(reader);
    await build.write();
    return build.counts;
  });
  await store.endBuild();
  return { store, letters, counts };
}

export async function entriesOf(store) {
  const entries = new Map();
  for await (const chunk of store.committed.entries()) for (const [key, text] of chunk) entries.set(key, text);
  return entries;
}
