import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NaiveGraph } from '../algorithms/naive.js';
import { current } from './support/build.js';
import { eventsOf, unpack, VERSIONS } from './support/fixtures.js';
import { graphPrograms } from './support/graph-programs.js';

const near = (ranks) => Object.fromEntries(Object.entries(ranks).map(([id, rank]) => [id, expect.closeTo(rank, 5)]));
const weightsInto = (naive, id) => naive.predecessors(id).map((from) => naive.out.get(from).get(id));

/** For each graph store in the fixtures, what a `NaiveGraph` says that its values are. */
const EXPECTED_VALUES = {
  'best-offer': (naive) => naive.bfs('1'),
  pregel: (naive) => naive.components(),
  triplets: (naive) => naive.bfs('1'),
  gather: (naive) => naive.components(),
  'aggregate-messages': (naive) =>
    naive.each((id) => (naive.predecessors(id).length === 0 ? null : Math.max(...weightsInto(naive, id)))),
  components: (naive) => naive.components(),
  'shortest-paths': (naive) => naive.shortestPaths('1'),
  bfs: (naive) => naive.bfs('1'),
  'max-value': (naive) => naive.maxValue(),
  reachable: (naive) => naive.reachable(),
  'reachable-2': (naive) => naive.reachable(2),
  hierarchy: (naive) => naive.hierarchy(),
  rollup: (naive) => naive.rollup(),
  pagerank: (naive) => near(naive.pageRank()),
  'pagerank-5': (naive) => near(naive.pageRank({ iterations: 5, normalize: true })),
};

describe.each(VERSIONS)('a library store of %s', (version) => {
  test.each(Object.keys(EXPECTED_VALUES))('opens whole and takes more events: %s', async (name) => {
    const { stored, later } = eventsOf(version).graph;
    const { Graph } = await current.entryPoint('./pregel');
    const store = join(unpack(version, 'graph-stores'), name);
    const graph = await Graph.open((await graphPrograms(current))[name], { store });
    onTestFinished(() => graph.close());
    const naive = new NaiveGraph().apply(stored.flat());
    const expectRightValues = async () => {
      const values = {};
      for await (const { id, value } of graph.values()) values[id] = value;
      expect(values).toEqual(EXPECTED_VALUES[name](naive));
    };

    await expectRightValues();
    for (const batch of later) {
      await graph.apply(batch);
      naive.apply(batch);
      await expectRightValues();
    }
  });
});
