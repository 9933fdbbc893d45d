import { expect, test } from 'vitest';
import { bfs, components, pageRank } from '../../src/algorithms/index.js';
import { Graph } from '../../src/library/pregel.js';
import { graphProgram } from '../../src/graph/graph-program.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { scratchFolder } from '../support/folders.js';
import { chain, events, runOnWorkers, valuesOf } from '../support/graphs.js';

const byParity = { name: 'parity', partitionOf: (id) => Number(id) % 2 };

test('a store continues where it was closed', async () => {
  const store = scratchFolder();
  const first = await Graph.open(components(), { store });
  await first.apply([...chain(200), ...events('b>c')]);
  await first.close();
  const second = await Graph.open(components(), { store });
  expect((await second.apply(events('-199>200'))).changes).toEqual([{ id: '200', value: '200' }]);
  expect([await second.get(199), await second.get('c'), await second.get('d')]).toEqual(['0', 'b', undefined]);
  await second.close();
  await expect(second.get('c')).rejects.toThrow(/closed/);
});

test.each([
  [components(), {}, 'components()'],
  [bfs({ source: 2 }), {}, 'bfs(source=2)'],
  [bfs({ source: 1 }), { undirected: true }, 'bfs(source=1, undirected)'],
  [bfs({ source: 1 }), { placement: byParity }, 'bfs(placement=parity, source=1)'],
])('a store remembers its algorithm and options, and refuses $2', async (other, options, name) => {
  const store = scratchFolder();
  await (await Graph.open(bfs({ source: 1 }), { store })).close();
  await expect(Graph.open(other, { store, ...options })).rejects.toThrow(
    `"graph bfs(source=1)", not of "graph ${name}"`,
  );
});

test('a placement decides the partition on disk and the worker, and changes no result', async () => {
  const [store, shape] = [scratchFolder(), { placement: byParity }];
  const graph = await Graph.open(bfs({ source: 0 }), { store, ...shape });
  await graph.apply(chain(4));
  expect(await runOnWorkers(bfs({ source: 0 }), [chain(4)], 2, shape)).toEqual(await valuesOf(graph));
  await graph.close();
  const raw = await GraphStore.open({ directory: store, program: graphProgram(bfs({ source: 0 }), shape).name });
  const odd = [];
  for await (const chunk of raw.committed.scan(1)) odd.push(...chunk.map(([id]) => id));
  await raw.close();
  expect(odd).toEqual(['1', '3']);
});

test('a placement outside the partitions fails the batch, and leaves the store usable', async () => {
  const graph = await Graph.open(components(), { store: scratchFolder(), placement: byParity });
  await expect(graph.apply(events('1>x'))).rejects.toThrow(/"parity" chose partition NaN/);
  await graph.apply(events('1>2'));
  expect(await valuesOf(graph)).toEqual({ 1: '1', 2: '1' });
  await graph.close();
});

test('a bad event is rejected with its cause, and holds up no other', async () => {
  const bad = [
    [null, 'bad_event'],
    [{ from: 'a' }, 'bad_id'],
    [{ from: 'a', to: 2 ** 53 }, 'bad_id'],
    [{ from: '\u0001roster', to: 'a' }, 'bad_id'],
    [{ from: 'a\ud800', to: 'a' }, 'bad_id'],
    [{ id: 'é'.repeat(600) }, 'bad_id'],
    [{ from: 'a', to: 'b', weight: NaN }, 'bad_weight'],
    [{ from: 'a', to: 'b', op: 'delete' }, 'bad_op'],
    [{ from: 'a', to: 'b', data: () => 1 }, 'bad_value'],
    [{ id: 'a', value: () => 1 }, 'bad_value'],
  ];
  const graph = await Graph.open(components());
  const { rejected, changes } = await graph.apply([...bad.map(([event]) => event), { from: '😀', to: '__proto__' }]);
  expect(rejected.map(({ index, code }) => [index, code])).toEqual(bad.map(([, code], index) => [index, code]));
  expect(changes).toEqual([
    { id: '😀', value: '😀' },
    { id: '__proto__', value: '😀' },
  ]);
  await expect(graph.apply({ from: 'a', to: 'b' })).rejects.toThrow(/must be an array/);
});

test('calls that are not awaited take effect in their order', async () => {
  const graph = await Graph.open(components(), { store: scratchFolder() });
  const calls = [graph.apply(chain(50)), graph.get(50), graph.apply(events('-0>1')), graph.get(50), graph.close()];
  expect(await Promise.all(calls)).toMatchObject([{}, '0', {}, '1', undefined]);
});

test('a listing never mixes two states of the graph', async () => {
  const graph = await Graph.open(pageRank({ iterations: 1 }));
  await graph.apply(chain(600));
  const listing = async () => {
    for await (const { id } of graph.values()) if (id === '0') await graph.apply(events('600>0'));
  };
  await expect(listing()).rejects.toThrow(/while the results were being listed/);
});
