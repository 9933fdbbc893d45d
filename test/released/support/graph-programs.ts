import type { Build } from './build.js';

/** A user's program in each form, and the built-in algorithms. Stores were written with these, so change none. */
export async function graphPrograms(build: Build) {
  const { aggregateMessages, bestOffer, compareIds, gatherApplyScatter, pregel, triplets } =
    await build.entryPoint('./pregel');
  const algorithms = await build.entryPoint('./algorithms');
  const first = (a, b) => (compareIds(a, b) <= 0 ? a : b);
  // With this, a batch that only adds edges goes on from the stored values.
  const restart = 'on-removal';
  return {
    'best-offer': bestOffer({
      name: 'hops',
      own: ({ id }) => (id === '1' ? 0 : null),
      extend: (hops) => hops + 1,
      compare: (a, b) => a - b,
    }),
    pregel: pregel({
      name: 'first-id',
      restart,
      initial: ({ id }) => id,
      combine: first,
      compute(vertex, messages) {
        const best = messages.reduce(first, vertex.value);
        if (vertex.superstep === 0 || best !== vertex.value) {
          for (const { id } of [...vertex.outEdges, ...vertex.inEdges]) vertex.send(id, best);
        }
        vertex.value = best;
        vertex.voteToHalt();
      },
    }),
    triplets: triplets({
      name: 'hops',
      restart,
      initial: ({ id }) => (id === '1' ? 0 : null),
      update: (hops, message) => Math.min(hops ?? Infinity, message),
      merge: Math.min,
      send({ from, to, sendToTarget }) {
        if (from.value !== null && from.value + 1 < (to.value ?? Infinity)) sendToTarget(from.value + 1);
      },
    }),
    gather: gatherApplyScatter({
      name: 'first-id',
      restart,
      initial: ({ id }) => id,
      gatherEdges: 'both',
      gather: (_, neighbour) => neighbour.value,
      sum: first,
      apply: (value, total = value) => first(value, total),
      scatterEdges: 'both',
      scatter: (vertex, neighbour) => compareIds(vertex.value, neighbour.value) < 0,
    }),
    'aggregate-messages': aggregateMessages({
      name: 'heaviest-edge-in',
      fields: 'none',
      send: ({ weight, sendToTarget }) => sendToTarget(weight),
      merge: Math.max,
    }),
    components: algorithms.components(),
    'shortest-paths': algorithms.shortestPaths({ source: '1' }),
    bfs: algorithms.bfs({ source: '1' }),
    'max-value': algorithms.maxValue(),
    reachable: algorithms.reachable(),
    'reachable-2': algorithms.reachable({ maxHops: 2 }),
    hierarchy: algorithms.hierarchy(),
    rollup: algorithms.rollup(),
    pagerank: algorithms.pageRank({ tolerance: 1e-9 }),
    'pagerank-5': algorithms.pageRank({ iterations: 5, normalize: true }),
  };
}
