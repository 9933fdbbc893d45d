// Components, shortest paths and PageRank on a power-law graph in memory, beside graphology.
import Graphology from 'graphology';
import { connectedComponents } from 'graphology-components';
import graphologyPageRank from 'graphology-metrics/centrality/pagerank.js';
import dijkstra from 'graphology-shortest-path/dijkstra.js';
import { components, pageRank, shortestPaths } from '../dist/algorithms/index.js';
import { compareIds, Graph, replicationFactor } from '../dist/library/pregel.js';
import { powerLawEdges, valuesOf } from '../test/support/graphs.js';
import { seededRandom } from '../test/support/random.js';
import { round } from './figures.js';
import { pageRankErrors } from './pagerank-error.js';

const CHANGED_EDGES = 100;
const TOLERANCE = 1e-4;

/**
 * `prepare` is not timed, and gives the peer its settings. `gap` is the disagreement between the two results, which must
 * stay within `allowed`.
 */
const contests = (source) => ({
  components: {
    algorithm: components(),
    peer: (graph) => connectedComponents(graph),
    gap: (values, groups) =>
      largest(groups, (ids) => {
        const first = ids.reduce((a, b) => (compareIds(a, b) < 0 ? a : b));
        return Number(ids.some((id) => values[id] !== first));
      }),
    allowed: 0,
  },
  'shortest-paths': {
    algorithm: shortestPaths({ source }),
    peer: (graph) => dijkstra.singleSource(graph, source),
    gap: (values, paths, graph) =>
      largest(Object.keys(values), (id) => {
        const weightTo = (sum, to, at) => sum + graph.getEdgeAttribute(paths[id][at], to, 'weight');
        return Math.abs((values[id]?.distance ?? -1) - (paths[id]?.slice(1).reduce(weightTo, 0) ?? -1));
      }),
    allowed: 0,
  },
  pagerank: {
    algorithm: pageRank({ tolerance: TOLERANCE }),
    prepare(graph, values) {
      const errors = pageRankErrors(graph);
      const error = errors.ofCardgraph(values);
      return { errors, error, tolerance: errors.toleranceFor(error) };
    },
    peer: (graph, { tolerance }) => graphologyPageRank(graph, { getEdgeWeight: null, tolerance }),
    notes: (ranks, { errors, error }) => ({
      error: error.toExponential(1),
      graphologyError: errors.ofGraphology(ranks).toExponential(1),
    }),
    gap(values, ranks) {
      const total = Object.values(values).reduce((sum, rank) => sum + rank, 0);
      return Object.keys(values).reduce((sum, id) => sum + Math.abs(values[id] / total - ranks[id]), 0);
    },
    allowed: 0.002,
  },
});

/**
 * Gives a row for each algorithm, from scratch and after 100 changed edges. graphology has no incremental form, so its
 * time is that of taking the edges (`graphologyLoadMs`) and of computing afresh (`graphologyMs`). cardgraph's covers both.
 */
export async function benchmarkGraphAlgorithms({ edgeCount = 1_000_000 } = {}) {
  const { edges, hub } = powerLawEdges(edgeCount);
  const shuffled = seededRandom(2).shuffle(edges);
  const added = shuffled.splice(0, CHANGED_EDGES / 2);
  const removed = shuffled.slice(0, CHANGED_EDGES / 2).map((edge) => ({ ...edge, op: 'retract' }));
  const batches = { 'from scratch': shuffled, [`${CHANGED_EDGES} changed edges`]: [...added, ...removed] };

  const rows = [];
  for (const [name, { algorithm, prepare, peer, gap, allowed, notes }] of Object.entries(contests(hub))) {
    const [graph, peerGraph] = [await Graph.open(algorithm), new Graphology({ type: 'directed' })];
    for (const [batch, events] of Object.entries(batches)) {
      const [{ stats, changes }, cardgraphMs] = await timed(() => graph.apply(events));
      const [, graphologyLoadMs] = await timed(() => events.forEach((event) => applyTo(peerGraph, event)));
      const values = await valuesOf(graph);
      const prepared = prepare?.(peerGraph, values);
      const [expected, graphologyMs] = await timed(() => peer(peerGraph, prepared));
      const found = gap(values, expected, peerGraph);
      if (!(found <= allowed)) throw new Error(`${name}, ${batch}: the results differ from graphology's by ${found}`);
      const speedup = round((graphologyLoadMs + graphologyMs) / cardgraphMs);
      const work = { activations: stats.activations, changed: changes.length };
      rows.push({
        algorithm: name,
        batch,
        cardgraphMs,
        graphologyLoadMs,
        graphologyMs,
        speedup,
        ...work,
        ...notes?.(expected, prepared),
      });
    }
  }
  const replication = ['1d', '2d', 'random', 'canonical'].flatMap((strategy) =>
    [16, 64].map((count) => {
      const { mean, max } = replicationFactor(shuffled, { strategy, count });
      return { strategy, partitions: count, mean: round(mean), max };
    }),
  );
  return { edgeCount, rows, replication };
}

function applyTo(graph, { from, to, weight, op }) {
  if (op === 'retract') graph.dropEdge(from, to);
  else graph.mergeEdge(from, to, { weight });
}

async function timed(work) {
  globalThis.gc?.();
  const startedMs = performance.now();
  const result = await work();
  return [result, round(performance.now() - startedMs)];
}

const largest = (items, measure) => items.reduce((most, item) => Math.max(most, measure(item)), 0);
