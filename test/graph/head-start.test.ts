import { expect, test } from 'vitest';
import { components } from '../../src/algorithms/index.js';
import { Graph } from '../../src/library/pregel.js';
import { events, powerLawEdges, run, runOnWorkers, valuesOf } from '../support/graphs.js';

test('a large batch floods its giant component once, and still finds the others', async () => {
  const edges = [...powerLawEdges(6000).edges, ...events('c>b b>a z>z')];
  const graph = await Graph.open(components());
  const { stats } = await graph.apply(edges);
  // One message links an edge, and at most two cross it with an offer.
  expect(stats.messages).toBeLessThanOrEqual(3 * edges.length);

  const smallBatches = Array.from({ length: 21 }, (_, at) => edges.slice(300 * at, 300 * (at + 1)));
  const expected = await run(components(), smallBatches);
  expect(expected).toMatchObject({ c: 'a', z: 'z' });
  expect(await valuesOf(graph)).toEqual(expected);
  expect(await runOnWorkers(components(), [edges], 2)).toEqual(expected);
});
