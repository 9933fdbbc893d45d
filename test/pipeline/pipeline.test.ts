import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cardProgram } from '../../src/cards/program.js';
import { Rejection } from '../../src/errors.js';
import { runPipeline } from '../../src/pipeline/pipeline.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { difference, Reference } from '../reference/reference.js';
import { chunksOf, resultLines, sortedLines, storedResults, toCardEvent } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';
import { shapes, tangle, transfer } from '../support/tangles.js';

async function* sourceOf(batches) {
  for (const items of batches) yield { items };
}

async function openStore(options = {}) {
  const store = await GraphStore.open({ directory: scratchFolder(), program: 'cards', ...options });
  onTestFinished(() => store.close());
  return store;
}

const run = (store, source, commit, decode = toCardEvent) =>
  runPipeline({ program: cardProgram, store, source, decode, sink: { commit } });

it('gives the reference after every epoch, whatever the batch size, partitions, cache and reopening', () => {
  const settings = fc.record({
    seed: fc.noBias(fc.nat()),
    batchSize: fc.constantFrom(1, 2, 7, 30, 1000),
    partitions: fc.constantFrom(1, 2, 8, 31),
    cacheBytes: fc.constantFrom(0, 600, 2 ** 20),
    epochsPerOpen: fc.constantFrom(4, 15, 1000),
  });
  const property = async ({ seed, batchSize, epochsPerOpen, ...options }) => {
    const directory = scratchFolder();
    const reference = new Reference();
    const batches = [...chunksOf(tangle(seed, { cards: 14, events: 70 }), () => batchSize)];
    for (const session of chunksOf(batches, () => epochsPerOpen)) {
      const store = await openStore({ directory, ...options });
      await run(store, sourceOf(session), async ({ batch, outputs, persist }) => {
        const before = reference.results();
        batch.items.forEach((event) => reference.apply(event));
        await persist();
        expect(sortedLines(outputs)).toEqual(sortedLines(difference(before, reference.results())));
        expect(resultLines(await storedResults(store.committed))).toEqual(resultLines(reference.results()));
      });
      await store.close();
    }
  };
  return fc.assert(fc.asyncProperty(settings, property), { seed: 7, numRuns: 50 });
});

describe('the pipeline', () => {
  const chainBatches = shapes.chain(11).map((event) => [event]);

  it('reads at most two epochs ahead of a slow sink', async () => {
    const ahead = [];
    let read = 0;
    async function* counting() {
      for (const items of chainBatches) yield { items, number: ++read };
    }
    const stats = await run(await openStore(), counting(), async ({ batch, persist }) => {
      for (let turn = 0; turn < 20; turn++) await setImmediate();
      ahead.push(read - batch.number + 1);
      await persist();
    });
    expect(Math.max(...ahead)).toBe(2);
    expect(stats).toMatchObject({ epochs: 10, events: 10, rejected: 0 });
  });

  it('commits what came before a failure of the source', async () => {
    const store = await openStore();
    async function* failing() {
      yield* sourceOf(chainBatches.slice(0, 3));
      throw new Error('unreadable');
    }
    await expect(run(store, failing(), ({ persist }) => persist())).rejects.toThrow('unreadable');
    expect((await storedResults(store.committed)).cards.size).toBe(4);
  });

  it('leaves nothing of the epochs from a failed commit on', async () => {
    const store = await openStore();
    const commit = ({ batch, persist }) =>
      batch.items[0].card === '3' ? Promise.reject(new Error('refused')) : persist();
    await expect(run(store, sourceOf(chainBatches), commit)).rejects.toThrow('refused');
    expect([store.read('3'), store.read('4'), store.read('5')]).toEqual([expect.any(String), undefined, undefined]);
  });

  it("names the items that decoding or the graph rejected, in the batch's order", async () => {
    const items = ['skip', ...Array.from({ length: 1001 }, (_, at) => transfer('o', at)), 'bad', transfer('p', 'q')];
    const decode = (item) => {
      if (item === 'bad') throw new Rejection('bad', 'It is bad.');
      return item === 'skip' ? undefined : toCardEvent(item);
    };
    const rejected = [];
    const stats = await run(
      await openStore(),
      sourceOf([items]),
      async (epoch) => rejected.push(...epoch.rejections),
      decode,
    );
    expect(rejected).toMatchObject([
      { index: 1001, code: 'too_many_successors' },
      { index: 1002, code: 'bad' },
    ]);
    expect(stats).toMatchObject({ events: 1003, rejected: 2 });
  });
});
