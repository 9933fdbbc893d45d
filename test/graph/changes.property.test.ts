import { describe, expect, test } from 'vitest';
import * as algorithms from '../../src/algorithms/index.js';
import { graphProgram } from '../../src/graph/graph-program.js';
import { aggregateMessages, bestOffer, Graph, pregel } from '../../src/library/pregel.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { largestGap } from '../algorithms/naive.js';
import { events, run, runOnWorkers, valuesOf } from '../support/graphs.js';
import { programs } from './forms/programs.js';
import { expectChangeStream, histories, Model } from './model.js';

const SEEDS = Number(process.env.CARDGRAPH_TEST_SEEDS ?? 24);
const FORMS = ['pregel', 'triplets', 'gather'];
const restart = 'on-removal';

const sorted = (edges) => edges.map(({ id, weight, key, data }) => JSON.stringify([id, weight, key, data])).sort();
const ownEdges = pregel({
  name: 'own-edges',
  initial: () => null,
  compute(vertex) {
    vertex.value = [vertex.input, vertex.outDegree, vertex.inDegree, sorted(vertex.outEdges), sorted(vertex.inEdges)];
    vertex.voteToHalt();
  },
});

test('each vertex has the edges that the events leave it, however they are batched, also on three workers', async () => {
  const recompute = (model) =>
    Object.fromEntries(
      [...model.inputs].map(([id, input]) => {
        const [out, into] = [model.edgesAt(id, 'out'), model.edgesAt(id, 'in')];
        return [id, [input, out.length, into.length, sorted(out), sorted(into)]];
      }),
    );
  for (const history of histories(4 * SEEDS)) {
    const { seed, shape, batches } = history;
    const last = await expectChangeStream(ownEdges, history, recompute);
    expect(await run(ownEdges, [batches.flat()], shape), seed).toEqual(last);
    expect(await runOnWorkers(ownEdges, batches, 3, shape), seed).toEqual(last);
  }
});

const exact = {
  components: algorithms.components(),
  'shortest paths': algorithms.shortestPaths({ source: 1 }),
  'max-value': algorithms.maxValue(),
  reachable: algorithms.reachable(),
  hierarchy: algorithms.hierarchy(),
  rollup: algorithms.rollup(),
  'bestOffer that declines edges': bestOffer({
    name: 'budget',
    direction: 'both',
    own: ({ id }) => (id === '1' ? 0 : null),
    extend: (cost, weight, _, data) => (data?.toll === 2 || cost + weight > 5 ? null : cost + weight),
    compare: (a, b) => a - b,
  }),
  aggregateMessages: aggregateMessages({
    name: 'tolls',
    send: ({ from, data, sendToTarget }) => sendToTarget((data?.toll ?? 0) + from.value + from.outDegree),
    merge: (a, b) => a + b,
  }),
  ...Object.fromEntries(
    ['components', 'distances', 'busiest', 'upstream'].flatMap((name) =>
      FORMS.map((form) => [`${name} in the ${form} form`, programs[name][form]({ restart })]),
    ),
  ),
};

describe.each(Object.entries(exact))('%s', (_, algorithm) => {
  test('emits the difference of two recomputations, and is the same on three workers', async () => {
    for (const [at, history] of [...histories(SEEDS)].entries()) {
      const { seed, shape, batches } = history;
      const last = await expectChangeStream(algorithm, history, (model) => run(algorithm, [model.events], shape));
      if (at < SEEDS / 6) expect(await runOnWorkers(algorithm, batches, 3, shape), seed).toEqual(last);
    }
  });

  test('leaves nothing of a removed hub in the store', async () => {
    const [program, storage] = [graphProgram(algorithm), new MemoryStorage()];
    const star = Array.from({ length: 140 }, (_, at) => events(`1>a${at} b${at % 70}>1`)).flat();
    for (const batch of [star, [{ id: 1, op: 'retract' }]]) {
      storage.apply((await runEpoch(program, storage, batch.map(program.check))).writes);
      expect([...storage.entries.keys()].some((key) => key.startsWith('1'))).toBe(batch === star);
    }
  });
});

test.each([false, true])('PageRank counts parallel edges and follows removals; normalized: %s', async (normalize) => {
  const [converging, plain] = [{ tolerance: 1e-9 }, { iterations: 120 }].map((options) =>
    algorithms.pageRank({ ...options, normalize }),
  );
  for (const { seed, shape, batches } of histories(SEEDS / 2)) {
    const graph = await Graph.open(converging, shape);
    for (const batch of batches) await graph.apply(batch);
    const expected = await run(plain, [new Model(shape).apply(batches.flat()).events], shape);
    expect(largestGap(await valuesOf(graph), expected), seed).toBeLessThan(1e-6);
  }
});
