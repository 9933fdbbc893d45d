import { describe, expect, test } from 'vitest';
import { bfs, components, degrees, hierarchy, reachable, rollup } from '../../src/algorithms/index.js';
import { Graph, joinValues, mapInputs, mapValues, subgraph } from '../../src/library/pregel.js';
import { scratchFolder } from '../support/folders.js';
import { chain, events, run, runOnWorkers, valuesOf } from '../support/graphs.js';
import { programs } from './forms/programs.js';
import { expectChangeStream, histories } from './model.js';

const SEEDS = Number(process.env.CARDGRAPH_TEST_SEEDS ?? 16);
const each = (values, convert) => Object.fromEntries(Object.entries(values).map(([id, v]) => [id, convert(v, id)]));

const distances = programs.distances.triplets({ restart: 'on-removal' });
const parts = { places: hierarchy(), distances, groups: programs.components.pregel(), reach: reachable() };
const joined = joinValues(parts);

async function separately(graphEvents, shape) {
  const values = {};
  for (const [field, algorithm] of Object.entries(parts)) {
    each(await run(algorithm, [graphEvents], shape), (value, id) => ((values[id] ??= {})[field] = value));
  }
  return values;
}

const rules = {
  name: 'some',
  vertex: ({ id, input }) => id !== '2' && input !== 3,
  edge: ({ from, to, weight, data }) => data?.toll !== 1 && weight + from.input + to.input < 12,
};

function filtered({ inputs, edges }) {
  const end = (id) => ({ id, input: inputs.get(id) });
  return [
    ...[...inputs].filter(([id]) => rules.vertex(end(id))).map(([id, value]) => ({ id, value })),
    ...edges.filter((edge) => {
      const [from, to] = [end(edge.from), end(edge.to)];
      return rules.vertex(from) && rules.vertex(to) && rules.edge({ ...edge, from, to });
    }),
  ];
}

const doubled = { name: 'doubled', map: ({ input }) => 2 * (input ?? 1) };

describe.each([
  ['joinValues', joined, (model) => separately(model.events, model.shape)],
  ['subgraph', subgraph(joined, rules), (model) => separately(filtered(model), model.shape)],
  [
    'a subgraph of a subgraph',
    subgraph(subgraph(degrees(), { name: 'edges', edge: rules.edge }), { name: 'vertices', vertex: rules.vertex }),
    (model) => run(degrees(), [filtered(model)], model.shape),
  ],
  [
    'mapInputs',
    mapInputs(rollup(), doubled),
    ({ inputs, edges, shape }) =>
      run(rollup(), [[...[...inputs].map(([id, input]) => ({ id, value: doubled.map({ input }) })), ...edges]], shape),
  ],
  [
    'mapValues',
    mapValues(components(), (group, { input, outDegree }) => `${group} ${input} ${outDegree}`),
    async (model) =>
      each(
        await run(components(), [model.events], model.shape),
        (group, id) => `${group} ${model.inputs.get(id)} ${model.edgesAt(id, 'out').length}`,
      ),
  ],
])('%s', (_, algorithm, recompute) => {
  test('emits the difference of two recomputations, and is the same on three workers', async () => {
    for (const [at, history] of [...histories(SEEDS)].entries()) {
      const last = await expectChangeStream(algorithm, history, recompute);
      if (at % 5 === 0) expect(await runOnWorkers(algorithm, history.batches, 3, history.shape)).toEqual(last);
    }
  });
});

test('operators keep their state in the store, also where it spans pages', async () => {
  const store = scratchFolder();
  const algorithm = subgraph(joinValues({ reach: reachable(), hops: bfs({ source: 1 }) }), rules);
  const star = Array.from({ length: 200 }, (_, at) => ({ from: 1, to: `a${at}`, data: { toll: at % 2 } }));
  const batches = [star, [{ id: 1, value: 3 }], [{ id: 1, value: 4 }, ...events('a0>b')]];
  for (const [at, batch] of batches.entries()) {
    const graph = await Graph.open(algorithm, { store });
    await graph.apply(batch);
    expect(await valuesOf(graph)).toEqual(await run(algorithm, [batches.slice(0, at + 1).flat()]));
    expect(await graph.degree(1)).toBe(at === 1 ? 0 : 100);
    await graph.close();
  }
  await expect(Graph.open(subgraph(components(), rules), { store })).rejects.toMatchObject({ code: 'store_program' });
});

test('a vertex that leaves a subgraph wakes only its surroundings', async () => {
  const graph = await Graph.open(subgraph(joinValues({ hops: bfs({ source: 3 }), distances }), rules));
  await graph.apply(chain(1000));
  const { changes, removed, stats } = await graph.apply([{ id: 999, value: 3 }]);
  expect([changes, removed]).toEqual([[{ id: '1000', value: { hops: null, distances: Infinity } }], ['999']]);
  expect(stats.activations).toBeLessThan(40);
});

test('a limit that one joined algorithm hits is reported', async () => {
  const limited = joinValues({ groups: components(), far: programs.distances.pregel({ maxSupersteps: 2 }) });
  expect((await (await Graph.open(limited)).apply(chain(9))).hitLimit).toBe(true);
});

test('what mapInputs gives for a vertex without an input is checked too', async () => {
  const labelled = mapInputs(hierarchy(), { name: 'labels', map: ({ id, input }) => input ?? `${id}\tunknown` });
  await expect(run(labelled, [events('a>b')])).rejects.toMatchObject({
    code: 'program_failed',
    message: expect.stringContaining('A label must be text'),
  });
});

test('a value that mapInputs cannot map is rejected, and a failure of mapValues commits nothing', async () => {
  const costs = mapInputs(rollup(), { name: 'costs', map: ({ input }) => input && input.cost.net });
  const graph = await Graph.open(
    mapValues(costs, ({ total }) => BigInt(total)),
    { trace: () => undefined },
  );
  const { rejected } = await graph.apply([
    { id: 'a', value: { cost: { net: 2 } } },
    { id: 'b', value: {} },
    { id: 'c', value: { cost: { net: 'much' } } },
  ]);
  expect(rejected.map(({ index, code }) => [index, code])).toEqual([
    [1, 'bad_value'],
    [2, 'bad_value'],
  ]);
  await expect(graph.apply([{ id: 'd', value: { cost: { net: 0.5 } } }, ...events('a>e')])).rejects.toThrow(
    /vertex "d"/,
  );
  await graph.apply(events('f>a'));
  expect(await valuesOf(graph)).toEqual({ a: 2n, f: 2n });
});
