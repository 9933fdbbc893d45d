import { expect, test } from 'vitest';
import * as algorithms from '../../src/algorithms/index.js';
import { Graph } from '../../src/library/pregel.js';
import { chain, events, powerLawEdges } from '../support/graphs.js';

const { edges, hub } = powerLawEdges(100_000);

test.each([
  ['components', algorithms.components(), hub],
  ['shortest-paths', algorithms.shortestPaths({ source: hub }), { distance: 1, path: [hub, 'a-new-vertex'] }],
])('%s: an edge to a new vertex takes at most 30 activations among 100,000 edges', async (name, algorithm, value) => {
  const graph = await Graph.open(algorithm);
  await graph.apply(edges);
  for (const [at, from] of [hub, edges[500].to, edges[90_000].from].entries()) {
    const { stats, changes } = await graph.apply([{ from, to: `a-new-vertex${at || ''}` }]);
    expect(stats.activations).toBeLessThanOrEqual(30);
    expect(changes).toHaveLength(1);
  }
  expect(await graph.get('a-new-vertex')).toEqual(name === 'components' ? await graph.get(value) : value);
});

const every = {
  components: algorithms.components(),
  'shortest-paths': algorithms.shortestPaths({ source: 'r' }),
  bfs: algorithms.bfs({ source: 'r' }),
  'max-value': algorithms.maxValue(),
  pagerank: algorithms.pageRank(),
  reachable: algorithms.reachable(),
  hierarchy: algorithms.hierarchy(),
  rollup: algorithms.rollup(),
};

test.each(Object.entries(every))('%s reads only the branch of a tree that a change is in', async (name, algorithm) => {
  const graph = await Graph.open(algorithm);
  const branches = Array.from({ length: 500 }, (_, at) => events(`r>a${at} a${at}>bb${at} bb${at}=1`));
  await graph.apply([{ id: 'r', value: 5 }, ...branches.flat()]);
  for (const change of ['bb7>leaf leaf=2', '-bb7>leaf', '-a9>bb9']) {
    // A vertex that loses an id asks each of its successors for another way to it.
    const asked = name === 'reachable' && change.startsWith('-') ? branches.length : 0;
    expect((await graph.apply(events(change))).stats.vertexReads).toBeLessThanOrEqual(6 + asked);
  }
});

test.each([
  ['components', algorithms.components(), '0'],
  ['hierarchy', algorithms.hierarchy({ maxPathHops: 10 }), expect.objectContaining({ level: 5001, path: null })],
  ['rollup', algorithms.rollup(), { total: 1, isCyclic: false }],
])('%s takes a chain in linear work', async (_, algorithm, last) => {
  const graph = await Graph.open(algorithm);
  const links = chain(5000);
  const { stats } = await graph.apply([...links, ...links.map(({ to }) => ({ id: to, value: 1 }))]);
  expect(stats.activations).toBeLessThan(20 * links.length);
  expect(await graph.get(5000)).toEqual(last);
});
