import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import * as algorithms from '../../src/algorithms/index.js';
import { Graph } from '../../src/library/pregel.js';
import { run, runOnWorkers, valuesOf } from '../support/graphs.js';
import { seededRandom } from '../support/random.js';
import { largestGap, NaiveGraph, randomBatches } from './naive.js';

const SEEDS = Number(process.env.CARDGRAPH_TEST_SEEDS ?? 120);

const exact = {
  components: [algorithms.components(), (naive) => naive.components()],
  'shortest-paths': [algorithms.shortestPaths({ source: 1 }), (naive) => naive.shortestPaths('1')],
  bfs: [algorithms.bfs({ source: '1' }), (naive) => naive.bfs('1')],
  'max-value': [algorithms.maxValue(), (naive) => naive.maxValue()],
  reachable: [algorithms.reachable(), (naive) => naive.reachable()],
  'reachable in 2 hops': [algorithms.reachable({ maxHops: 2 }), (naive) => naive.reachable(2)],
  'reachable in 4 hops': [algorithms.reachable({ maxHops: 4 }), (naive) => naive.reachable(4)],
  hierarchy: [algorithms.hierarchy(), (naive) => naive.hierarchy()],
  rollup: [algorithms.rollup(), (naive) => naive.rollup()],
};

function* histories(count) {
  for (let seed = 0; seed < count; seed++) {
    yield { seed: `seed ${seed}`, batches: randomBatches(seededRandom(seed)), shape: { undirected: seed % 5 === 4 } };
  }
}

describe.each(Object.entries(exact))('%s', (_, [algorithm, define]) => {
  test('after each batch equals its definition and a run from scratch, and emits just the difference', async () => {
    for (const { seed, batches, shape } of histories(SEEDS)) {
      const [graph, naive] = [await Graph.open(algorithm, shape), new NaiveGraph(shape.undirected)];
      let before = {};
      for (const batch of batches) {
        const { changes } = await graph.apply(batch);
        const after = define(naive.apply(batch));
        expect(await valuesOf(graph), seed).toEqual(after);
        const changed = Object.entries(after).filter(([id, value]) => !isDeepStrictEqual(before[id], value));
        expect(Object.fromEntries(changes.map(({ id, value }) => [id, value])), seed).toEqual(
          Object.fromEntries(changed),
        );
        before = after;
      }
      expect(await run(algorithm, [batches.flat()], shape), seed).toEqual(before);
    }
  });

  test('is the same on three workers', async () => {
    for (const { seed, batches, shape } of histories(SEEDS / 8)) {
      const expected = define(new NaiveGraph(shape.undirected).apply(batches.flat()));
      expect(await runOnWorkers(algorithm, batches, 3, shape), seed).toEqual(expected);
    }
  });

  test('holds at a hub whose edges and tables span pages', async () => {
    const spokes = Array.from({ length: 150 }, (_, at) => String(at + 2));
    const star = spokes.flatMap((id) => [
      { from: '1', to: id },
      { from: '0', to: id },
      { id, value: 0.1 },
    ]);
    const batches = [
      star,
      [{ from: '9', to: '0' }],
      star.slice(0, 400).flatMap((e) => (e.to ? { ...e, op: 'retract' } : [])),
    ];
    expect(await run(algorithm, batches)).toEqual(define(new NaiveGraph().apply(batches.flat())));
    expect(await run(algorithm, batches.slice(0, 2))).toEqual(
      define(new NaiveGraph().apply(batches.slice(0, 2).flat())),
    );
  });
});

test.each([{}, { normalize: true }, { iterations: 5 }, { iterations: 5, normalize: true }])(
  'pagerank with %o equals its definition after each batch, from scratch and on three workers',
  async (options) => {
    const algorithm = algorithms.pageRank(options.iterations ? options : { ...options, tolerance: 1e-9 });
    for (const { seed, batches, shape } of histories(SEEDS / 6)) {
      const [graph, naive] = [await Graph.open(algorithm, shape), new NaiveGraph(shape.undirected)];
      for (const batch of batches) {
        await graph.apply(batch);
        expect(largestGap(await valuesOf(graph), naive.apply(batch).pageRank(options)), seed).toBeLessThan(1e-6);
      }
      const expected = naive.pageRank(options);
      expect(largestGap(await run(algorithm, [batches.flat()], shape), expected), seed).toBeLessThan(1e-6);
      expect(largestGap(await runOnWorkers(algorithm, batches, 3, shape), expected), seed).toBeLessThan(1e-6);
    }
  },
);
