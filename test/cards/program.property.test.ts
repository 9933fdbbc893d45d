import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { hashOf, partitionOf } from '../../src/pregel/partition.js';
import { vertexOfKey } from '../../src/pregel/storage.js';
import { difference, Reference } from '../reference/reference.js';
import { CardGraph, chunksOf, resultLines, sortedLines } from '../support/card-graph.js';
import { localPeers } from '../support/local-peers.js';
import { seededRandom } from '../support/random.js';
import { contests, retraction, shapes, tangle, transfer } from '../support/tangles.js';

const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);

function check(runs, arbitraries, property) {
  return fc.assert(fc.asyncProperty(fc.record(arbitraries), property), { seed: 20240301, numRuns: runs * SCALE });
}

async function expectReferenceAfterEachEpoch(epochs, graph = new CardGraph()) {
  const reference = new Reference();
  let before = reference.results();
  for (const events of epochs) {
    const { outputs } = await graph.epoch(events);
    events.forEach((event) => reference.apply(event));
    const after = reference.results();
    expect(resultLines(await graph.results())).toEqual(resultLines(after));
    expect(sortedLines(outputs)).toEqual(sortedLines(difference(before, after)));
    before = after;
  }
}

function inRandomEpochs(events, seed, maxSize) {
  const random = seededRandom(seed);
  return chunksOf(events, () => 1 + random.below(maxSize));
}

/** Each worker has a storage of its own, and reads the events of the cards that hash to it. */
class SharedCardGraph extends CardGraph {
  constructor(workerCount) {
    super();
    this.shares = Array.from({ length: workerCount }, () => new MemoryStorage());
  }

  async epoch(events) {
    const results = await Promise.all(
      localPeers(this.shares.length).map(async (peers) => {
        const own = events.filter(({ card }) => hashOf(`input ${card}`) % peers.workerCount === peers.self);
        const result = await this.run(this.shares[peers.self], own, { peers });
        for (const { key } of result.writes) expect(peers.owners[partitionOf(vertexOfKey(key), 8)]).toBe(peers.self);
        this.shares[peers.self].apply(result.writes);
        this.storage.apply(result.writes);
        return result;
      }),
    );
    return { outputs: results.flatMap(({ outputs }) => outputs) };
  }
}

const seed = fc.noBias(fc.nat());
const maxSize = fc.constantFrom(1, 3, 10, 40);

describe('after every epoch, the state is the reference and the outputs are its difference', () => {
  it('on small, dense tangles', () =>
    check(
      300,
      { seed, maxSize, cards: fc.integer({ min: 2, max: 12 }), retractions: fc.constantFrom(0.2, 0.45) },
      (run) => expectReferenceAfterEachEpoch(inRandomEpochs(tangle(run.seed, run), run.seed, run.maxSize)),
    ));

  it('with replacements and erasures', () =>
    check(
      300,
      { seed, maxSize, cards: fc.integer({ min: 2, max: 14 }), erasures: fc.constantFrom(0.1, 0.4) },
      (run) => {
        const events = tangle(run.seed, { ...run, replacements: 0.25 });
        return expectReferenceAfterEachEpoch(inRandomEpochs(events, run.seed, run.maxSize));
      },
    ));

  it('with erasures on several workers, where each has an epoch to itself', () =>
    check(40, { seed, workers: fc.integer({ min: 2, max: 4 }) }, (run) => {
      const events = tangle(run.seed, { replacements: 0.2, erasures: 0.2 });
      return expectReferenceAfterEachEpoch(inRandomEpochs(events, run.seed, 1), new SharedCardGraph(run.workers));
    }));

  it('and nothing is left of a large card once it is erased with its predecessors', async () => {
    const dated = Array.from({ length: 200 }, (_, at) => retraction('hub', at + 1, { at: 1_700_000_000_000 }));
    const erasures = ['hub', ...dated.map(({ transferredTo }) => transferredTo)].map((card) => ({ card, op: 'erase' }));
    const graph = new CardGraph();
    await expectReferenceAfterEachEpoch([[...shapes.merge(200), ...dated], ...chunksOf(erasures, () => 150)], graph);
    expect(graph.storage.entries).toEqual(new Map());
  });

  it('while ranks keep changing, on one worker or three', () =>
    check(
      120,
      {
        seed,
        origins: fc.constantFrom(2, 4, 8),
        backShare: fc.constantFrom(0, 0.05, 0.7),
        workers: fc.constantFrom(1, 1, 3),
      },
      (run) => {
        const epochs = contests(run.seed, run);
        if (run.workers === 1) return expectReferenceAfterEachEpoch(epochs);
        // Among workers, an erasure has no set order with the events of other cards that name it.
        const named = epochs.map((events) => [...events, ...events.map(({ card }) => ({ card }))]);
        return expectReferenceAfterEachEpoch(named, new SharedCardGraph(run.workers));
      },
    ));

  it('on larger, sparse tangles', () =>
    check(40, { seed, maxSize: fc.constantFrom(8, 60), retractions: fc.constantFrom(0.1, 0.35) }, (run) => {
      const events = tangle(run.seed, { ...run, cards: 50, events: 250 });
      return expectReferenceAfterEachEpoch(inRandomEpochs(events, run.seed, run.maxSize));
    }));

  it('on two to four workers', () =>
    check(60, { seed, maxSize, workers: fc.integer({ min: 2, max: 4 }) }, (run) => {
      const epochs = inRandomEpochs(
        tangle(run.seed, { cards: 16, events: 80, replacements: 0.1 }),
        run.seed,
        run.maxSize,
      );
      return expectReferenceAfterEachEpoch(epochs, new SharedCardGraph(run.workers));
    }));

  // Large enough for paths past level 100, paged predecessors, and vertices that wait their turn.
  it.each(Object.keys(shapes))('on a %s that is cut and crossed', (shape) =>
    check(2, { seed, workers: fc.constantFrom(1, 3) }, (run) => {
      const random = seededRandom(run.seed);
      const built = shapes[shape](140);
      const anyCard = () => random.pick(built)[random.pick(['card', 'transferredTo'])];
      const edits = Array.from({ length: 24 }, () =>
        random.chance(0.5) ? { ...random.pick(built), op: 'retract' } : transfer(anyCard(), anyCard()),
      );
      const graph = run.workers === 1 ? new CardGraph() : new SharedCardGraph(run.workers);
      return expectReferenceAfterEachEpoch([built, ...inRandomEpochs(edits, run.seed, 4)], graph);
    }),
  );

  it('while the active cards cross the limit of their list, both ways', () => {
    const fork = Array.from({ length: 230 }, (_, at) => transfer('o', at + 1));
    const closing = fork.map(({ transferredTo }) => transfer(transferredTo, transferredTo));
    const slices = (events, cuts) => cuts.map((end, at) => events.slice(cuts[at - 1] ?? 0, end));
    return expectReferenceAfterEachEpoch([
      ...slices(fork, [100, 101, 200, 201, 230]),
      ...slices(closing, [29, 129, 130, 131, 230]),
      closing.map(({ card }) => retraction(card, card)),
      fork.slice(50).map(({ transferredTo }) => retraction('o', transferredTo)),
    ]);
  });
});

describe('an epoch that outgrows its memory gives the same', () => {
  const workers = fc.constantFrom(1, 1, 3);

  async function expectReferenceWhileSpilling(epochs, { workers, epochBytes }) {
    const graph = Object.assign(workers === 1 ? new CardGraph() : new SharedCardGraph(workers), { epochBytes });
    await expectReferenceAfterEachEpoch(epochs, graph);
    expect(graph.spilledBytes).toBeGreaterThan(0);
  }

  // The smallest budget puts every vertex aside after each call, and delivers messages one at a time.
  it('on tangles', () =>
    check(12, { seed, maxSize, workers, epochBytes: fc.constantFrom(1, 8000) }, (run) => {
      const events = tangle(run.seed, { replacements: 0.1, erasures: run.workers === 1 ? 0.1 : 0 });
      return expectReferenceWhileSpilling(inRandomEpochs(events, run.seed, run.maxSize), run);
    }));

  it.each(Object.keys(shapes))('on a %s that is renamed and split', (shape) =>
    check(1, { seed, workers }, (run) => {
      const built = shapes[shape](140);
      const balances = built.map(({ card }, at) => ({ card, balance: `${at % 50}.00` }));
      const { card, transferredTo } = built[70 % built.length];
      const epochs = [
        [...built, ...balances],
        [transfer('older', built[0].transferredTo, { at: 1_600_000_000_000 })],
        [transfer(card, transferredTo, { at: 1_500_000_000_000 })],
        [retraction(card, transferredTo)],
        [{ card: 'older', op: 'erase' }],
      ];
      return expectReferenceWhileSpilling(epochs, { ...run, epochBytes: 40_000 });
    }),
  );
});
