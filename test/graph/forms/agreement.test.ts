import { describe, expect, test } from 'vitest';
import { Graph } from '../../../src/library/pregel.js';
import { largestGap, NaiveGraph, randomBatches } from '../../algorithms/naive.js';
import { chain, events, run, runOnWorkers } from '../../support/graphs.js';
import { seededRandom } from '../../support/random.js';
import { programs } from './programs.js';

const mapValues = (values, convert) => Object.fromEntries(Object.entries(values).map(([id, v]) => [id, convert(v)]));

const checks = {
  components: (values, naive) => expect(values).toEqual(naive.components()),
  distances: (values, naive) =>
    expect(values).toEqual(mapValues(naive.shortestPaths('1'), (v) => (v ? expect.closeTo(v.distance, 9) : Infinity))),
  ranks: (values, naive) =>
    expect(
      largestGap(
        mapValues(values, (v) => v[0] ?? v),
        naive.pageRank(),
      ),
    ).toBeLessThan(1e-5),
};

describe.each(['pregel', 'triplets', 'gather'])('in the %s form', (form) => {
  test.each(Object.keys(checks))('%s equal their definition, on one worker and on three', async (name) => {
    for (let seed = 0; seed < (name === 'ranks' ? 8 : 40); seed++) {
      const random = seededRandom(seed);
      const batches = randomBatches(random, { batchCount: 4, mayRemove: seed % 3 > 0 });
      const shape = { undirected: random.chance(0.25) };
      const algorithm = programs[name][form]({
        restart: name === 'ranks' ? 'always' : random.pick(['always', 'on-removal']),
        ...(form !== 'pregel' && {
          edgePartitions: { strategy: ['1d', '2d', 'random', 'canonical'][seed % 4], count: 1 + random.below(9) },
        }),
      });
      const naive = new NaiveGraph(shape.undirected).apply(batches.flat());
      checks[name](await run(algorithm, batches, shape), naive);
      checks[name](await runOnWorkers(algorithm, batches, 3, shape), naive);
    }
  });

  test('a program that need not restart wakes only what a new edge affects', async () => {
    const graph = await Graph.open(programs.distances[form]({ restart: 'on-removal' }));
    await graph.apply(chain(300));
    const { stats, changes } = await graph.apply(events('300>new'));
    expect(changes).toEqual([{ id: 'new', value: 300 }]);
    expect(stats.activations).toBeLessThanOrEqual(30);
  });

  test('the limit is reported only if work is left, and the next batch then starts afresh', async () => {
    const limited = (limit) =>
      programs.distances[form]({
        ...(form === 'pregel' ? { maxSupersteps: limit + 1 } : { maxIterations: limit }),
        restart: 'never',
      });
    const graph = await Graph.open(limited(3));
    expect((await graph.apply(chain(9))).hitLimit).toBe(true);
    expect([await graph.get(4), await graph.get(5)]).toEqual([3, Infinity]);
    expect((await graph.apply(events('-4>5'))).hitLimit).toBe(false);
  });
});
