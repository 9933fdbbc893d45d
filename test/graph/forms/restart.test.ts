import { describe, expect, test } from 'vitest';
import { gatherApplyScatter, Graph, pregel } from '../../../src/library/pregel.js';
import { largestGap } from '../../algorithms/naive.js';
import { pageRank } from '../../../src/algorithms/index.js';
import { scratchFolder } from '../../support/folders.js';
import { chain, events, powerLawEdges, run } from '../../support/graphs.js';
import { expectChangeStream, histories } from '../model.js';
import { programs } from './programs.js';

const restart = 'on-removal';

describe.each(['pregel', 'triplets', 'gather'])('on removal, the %s form', (form) => {
  test.each([
    ['components', '-a>b', { b: 'b' }],
    ['distances', '-a>b', {}],
    ['distances', '-298>299', { 299: Infinity, 300: Infinity }],
    ['distances', '298>299:3', { 299: 300, 300: 301 }],
    ['upstream', '-0>1', { 0: Infinity }],
  ])('restarts little of %s for %s, also on a reopened store', async (name, change, expected) => {
    const [algorithm, store] = [programs[name][form]({ restart }), scratchFolder()];
    const first = await Graph.open(algorithm, { store, partitions: 1 });
    await first.apply([...chain(300), ...events('a>b')]);
    await first.close();
    const graph = await Graph.open(algorithm, { store });
    const { changes, stats } = await graph.apply(events(change));
    await graph.close();
    expect(Object.fromEntries(changes.map(({ id, value }) => [id, value]))).toEqual(expected);
    expect(stats.activations).toBeLessThanOrEqual(60);
  });
});

test.each(['triplets', 'gather'])('the %s form leaves the source of a lost edge alone', async (form) => {
  const graph = await Graph.open(programs.distances[form]({ restart }));
  await graph.apply([...chain(100), ...events('1>leaf')]);
  expect((await graph.apply(events('-1>leaf'))).stats.activations).toBeLessThanOrEqual(30);
});

test('a Pregel program that sends only when its value changes is restarted from further back', async () => {
  const levels = pregel({
    name: 'levels',
    initial: () => null,
    restart,
    compute(vertex, messages) {
      if (vertex.value === null && (messages.length > 0 || vertex.id === '1')) {
        vertex.value = vertex.superstep;
        for (const { id } of vertex.outEdges) vertex.send(id, true);
      }
      vertex.voteToHalt();
    },
  });
  for (const { seed, shape, batches } of histories(24)) {
    const removals = batches.slice(1).map((batch) => batch.filter(({ op }) => op === 'retract'));
    const recompute = (model) => run(levels, [model.events], shape);
    await expectChangeStream(levels, { seed, shape, batches: [batches[0], ...removals] }, recompute);
  }
});

const most = { initial: 0, merge: Math.max };

test.each([
  [
    'an aggregate',
    (vertex) =>
      vertex.superstep === 0 ? vertex.aggregate(most, vertex.outDegree) : (vertex.value = vertex.aggregated(most)),
  ],
  [
    'a message to no neighbour',
    (vertex, messages) =>
      vertex.superstep === 0 ? vertex.send('z', vertex.outDegree) : (vertex.value = Math.max(0, ...messages)),
  ],
  ['the number of vertices', (vertex) => (vertex.value = vertex.vertexCount - 2)],
])('a Pregel program that uses %s restarts everywhere', async (_, step) => {
  const compute = (vertex, messages) => {
    step(vertex, messages);
    if (vertex.superstep > 0) vertex.voteToHalt();
  };
  const graph = await Graph.open(pregel({ name: 'global', initial: () => 0, aggregators: [most], restart, compute }));
  await graph.apply([...events('a>b a>c'), { id: 'z' }]);
  expect(await graph.get('z')).toBe(2);
  await graph.apply([{ id: 'c', op: 'retract' }]);
  expect(await graph.get('z')).toBe(1);
});

describe('a scatter that sends deltas', () => {
  function ranks(more) {
    const calls = { gather: 0 };
    const algorithm = gatherApplyScatter({
      name: 'ranks',
      initial: () => [1, 0],
      gather: (_, { value: [rank], outDegree }) => (calls.gather++, rank / outDegree),
      sum: (a, b) => a + b,
      apply: ([rank], total = 0) => [0.15 + 0.85 * total, 0.15 + 0.85 * total - rank],
      scatter: ({ value: [, gain], outDegree }) => ({ delta: gain / outDegree, activate: Math.abs(gain) > 1e-6 }),
      deltaCaching: true,
      ...more,
    });
    return { algorithm, calls };
  }

  test('gathers each edge once, and gives the ranks that gathering again would', async () => {
    const { edges } = powerLawEdges(200);
    const [cached, plain] = [ranks(), ranks({ deltaCaching: false })];
    const rankOf = async ({ algorithm }) =>
      Object.fromEntries(Object.entries(await run(algorithm, [edges])).map(([id, [rank]]) => [id, rank]));
    const expected = await run(pageRank({ tolerance: 1e-9 }), [edges]);
    for (const variant of [cached, plain]) expect(largestGap(await rankOf(variant), expected)).toBeLessThan(1e-3);
    expect(cached.calls.gather).toBe(edges.length);
    expect(plain.calls.gather).toBeGreaterThan(10 * edges.length);
  });

  test('never leaves a stored total that a later batch has made wrong', async () => {
    for (const { seed, shape, batches } of histories(4)) {
      const [cached, plain] = [{}, { deltaCaching: false }].map(
        (more) => ranks({ restart: 'never', ...more }).algorithm,
      );
      const expected = await run(plain, batches, shape);
      const near = Object.entries(expected).map(([id, numbers]) => [id, numbers.map((n) => expect.closeTo(n, 9))]);
      expect(await run(cached, batches, shape), seed).toEqual(Object.fromEntries(near));
    }
  });
});
