import { expect, test } from 'vitest';
import { degrees, hierarchy, pageRank, shortestPaths } from '../../src/algorithms/index.js';
import { bestOffer, Graph } from '../../src/library/pregel.js';
import { scratchFolder } from '../support/folders.js';
import { events, run } from '../support/graphs.js';

async function listed(stream) {
  const items = [];
  for await (const item of stream) items.push(item);
  return items;
}

test('a reopened multigraph lists its edges with their keys and data, its neighbours and its degrees', async () => {
  const options = { store: scratchFolder(), multigraph: true };
  const edges = [
    { from: 'a', to: 'a', weight: 1 },
    { from: 'a', to: 'b', weight: 2 },
    { from: 'a', to: 'b', weight: 2 },
    { from: 'a', to: 'b', weight: 3, key: 'x', data: { days: new Set([1, 5]), fare: 10n } },
    { from: 'c', to: 'a', weight: 1, data: false },
  ];
  const first = await Graph.open(degrees(), options);
  await first.apply(edges);
  await first.close();
  await expect(Graph.open(degrees(), { store: options.store })).rejects.toMatchObject({ code: 'store_program' });

  const graph = await Graph.open(degrees(), options);
  expect(await graph.edgesOf('a')).toEqual(edges);
  expect(await graph.edgesOf('b', 'in')).toEqual(edges.slice(1, 4));
  expect((await listed(graph.edges())).sort((a, b) => a.from.localeCompare(b.from))).toEqual(edges);
  expect([await graph.neighbours('a'), await graph.neighbours('a', 'in')]).toEqual([
    ['a', 'b', 'c'],
    ['a', 'c'],
  ]);
  expect([await graph.get('a'), await graph.degree('a'), await graph.degree('b', 'out')]).toEqual([
    { in: 2, out: 4 },
    6,
    0,
  ]);
  expect([await graph.edgesOf('z'), await graph.neighbours('z'), await graph.degree('z')]).toEqual([[], [], 0]);
  await expect(graph.degree('a', 'up')).rejects.toThrow(/direction must be one of/);
  await graph.close();
});

test('an undirected edge is listed once, and counts once at each end', async () => {
  const graph = await Graph.open(degrees(), { undirected: true });
  await graph.apply(events('b>a a>b:2'));
  expect(await listed(graph.edges())).toEqual([{ from: 'a', to: 'b', weight: 2 }]);
  expect([await graph.edgesOf('b', 'in'), await graph.degree('b')]).toEqual([[{ from: 'b', to: 'a', weight: 2 }], 1]);
});

test('the algorithms see each parallel edge', async () => {
  const [batches, shape] = [[events('a>b:5 a>b:2 a>b:9 a>c')], { multigraph: true }];
  expect((await run(shortestPaths({ source: 'a' }), batches, shape)).b.distance).toBe(2);
  expect((await run(pageRank(), batches, shape)).b).toBeCloseTo(0.15 + 0.85 * 0.15 * 0.75);
  expect((await run(hierarchy(), [events('a>a a>a a>b')], shape)).b.path).toEqual(['a', 'b']);
});

test.each(['a>b:2 b>a:7', 'a>b:7 b>a:2'])(
  'in both directions, an offer takes the better of the edges %s',
  async (text) => {
    const own = ({ id }) => (id === 'a' ? 100 : null);
    const best = (extend, compare) => bestOffer({ name: 'best', direction: 'both', own, extend, compare });
    const widest = best(
      (width, weight) => Math.min(width, weight),
      (a, b) => b - a,
    );
    const nearest = best(
      (cost, weight) => cost + weight,
      (a, b) => a - b,
    );
    expect([(await run(widest, [events(text)])).b, (await run(nearest, [events(text)])).b]).toEqual([7, 102]);
    const wide = events(text).find(({ weight }) => weight === 7);
    expect((await run(widest, [events(text), [{ ...wide, op: 'retract' }]])).b).toBe(2);
  },
);

test('a hierarchy of records shows their labels, and a new title wakes no one below', async () => {
  const graph = await Graph.open(hierarchy());
  const [ada, bo] = [{ name: 'Ada', title: 'CEO' }, { title: 'Clerk' }];
  await graph.apply([...events('1>2'), { id: 1, value: ada }, { id: 2, value: bo }]);
  expect(await graph.get(2)).toEqual({
    root: 'Ada',
    level: 2,
    path: ['Ada', '2'],
    isLeaf: true,
    isCyclic: false,
    data: bo,
  });
  expect((await graph.apply([{ id: 1, value: { ...ada, title: 'Chair' } }])).stats.vertexReads).toBe(1);
  await graph.apply([{ id: 1, value: { name: 'Ada King' } }]);
  expect((await graph.get(2)).path).toEqual(['Ada King', '2']);
  const byTitle = await run(hierarchy({ label: 'title' }), [[...events('1>2'), { id: 1, value: ada }]]);
  expect(byTitle[2].root).toBe('CEO');
});
