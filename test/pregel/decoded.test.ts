import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { components, hierarchy, pageRank, reachable, shortestPaths } from '../../src/algorithms/index.js';
import { graphProgram } from '../../src/graph/graph-program.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { scratchFolder } from '../support/folders.js';
import { seededRandom } from '../support/random.js';

it.each([
  ['components', components()],
  ['shortest paths', shortestPaths({ source: 'hub' })],
  ['PageRank', pageRank({ tolerance: 1e-3, normalize: true })],
  ['PageRank by iterations', pageRank({ iterations: 3 })],
  ['hierarchy', hierarchy()],
  ['reachable', reachable({ maxHops: 2 })],
])('%s gives the same epochs on vertices that stayed decoded as on their text', async (_, algorithm) => {
  const random = seededRandom(7);
  const [kept, fresh] = [new MemoryStorage(), new MemoryStorage()];
  const [program, twin] = [graphProgram(algorithm), graphProgram(algorithm)];
  for (let epoch = 0; epoch < 16; epoch++) {
    // The hub grows to several pages, and then shrinks.
    const inputs = Array.from({ length: 60 }, () =>
      program.check({
        from: random.chance(0.8) ? 'hub' : String(random.below(120)),
        to: String(random.below(120)),
        weight: random.below(3),
        op: random.chance(epoch < 8 ? 0.1 : 0.9) ? 'retract' : null,
      }),
    );
    const [actual, expected] = [await runEpoch(program, kept, inputs), await runEpoch(twin, fresh, inputs)];
    expect([...actual.writes]).toEqual([...expected.writes]);
    expect([...actual.outputs]).toEqual([...expected.outputs]);
    expect({ ...actual.stats, pageReads: 0 }).toEqual({ ...expected.stats, pageReads: 0 });
    kept.apply(actual.writes, actual.decoded);
    fresh.apply(expected.writes);
  }
});

describe('a decoded vertex', () => {
  /** Each input counts up the one vertex. The input `fail` then throws. */
  async function counter(options = {}) {
    const store = await GraphStore.open({ directory: scratchFolder(), program: 'counter', ...options });
    onTestFinished(() => store.close());
    const decode = vi.fn((text) => ({ count: Number(text) }));
    const program = {
      name: 'counter',
      codec: { create: () => ({ count: 0 }), decode, encode: ({ count }) => String(count), carryOver() {} },
      targetOf: () => 'only',
      apply({ state }, input) {
        state.count++;
        if (input === 'fail') throw new Error('boom');
      },
      stages: [],
      publish: ({ state }, emit) => emit(state.count),
    };
    const compute = (input = 'count') => runEpoch(program, store, [input]);
    const commit = async () => {
      const { writes, decoded, outputs } = await compute();
      await store.stage([...writes], decoded)();
      return [...outputs][0];
    };
    await commit();
    return { store, decode, compute, commit };
  }

  it('is not decoded again', async () => {
    const { commit, decode } = await counter();
    expect([await commit(), await commit()]).toEqual([2, 3]);
    expect(decode).not.toHaveBeenCalled();
  });

  it('is dropped if there is no room for it', async () => {
    const { commit, decode } = await counter({ cacheBytes: 100 });
    expect([await commit(), await commit()]).toEqual([2, 3]);
    expect(decode).toHaveBeenCalledTimes(2);
  });

  it('keeps nothing of an epoch that failed, was never staged, or was discarded', async () => {
    const { store, compute, commit } = await counter();
    await expect(compute('fail')).rejects.toThrow('boom');
    expect(await commit()).toBe(2);
    await compute();
    expect(await commit()).toBe(3);
    const { writes, decoded } = await compute();
    store.stage([...writes], decoded);
    store.discardStaged();
    expect(await commit()).toBe(4);
  });

  it('gives way to what a restore wrote', async () => {
    const { store, commit } = await counter();
    await store.restore([{ key: 'only', value: '40' }]);
    expect(await commit()).toBe(41);
  });
});
