// The true error of PageRank, so that two ways of computing it can be timed at the same accuracy.
const DAMPING = 0.85;
const EXACT_CHANGE = 1e-12;

/**
 * Measures results on this graphology graph against power iteration that has run to the end. An error is the sum of all
 * ranks' errors, as a fraction of the sum of all ranks.
 */
export function pageRankErrors(graph) {
  const ids = graph.nodes();
  const steps = [...powerIteration(graph, ids)];
  const { ranks: exact, dangling } = steps.at(-1);
  const errorOf = (rankAt) => exact.reduce((sum, rank, at) => sum + Math.abs(rankAt(at) - rank), 0);
  // cardgraph's ranks have a mean of 1, less what leaks at vertices without out-edges.
  const total = (ids.length * (1 - DAMPING)) / (1 - DAMPING + DAMPING * dangling);
  return {
    ofCardgraph: (values) => errorOf((at) => values[ids[at]] / total),
    ofGraphology: (ranks) => errorOf((at) => ranks[ids[at]]),
    /** The tolerance that stops graphology one iteration before it would be more accurate than this. */
    toleranceFor(error) {
      const { change } = steps.findLast(({ ranks }) => errorOf((at) => ranks[at]) >= error) ?? steps[0];
      return (1.001 * change) / ids.length;
    },
  };
}

/** The steps that graphology takes. `change` is what it compares with its tolerance times the number of vertices. */
function* powerIteration(graph, ids) {
  const places = new Map(ids.map((id, at) => [id, at]));
  const targets = ids.map((id) => graph.outNeighbors(id).map((to) => places.get(to)));
  let ranks = new Float64Array(ids.length).fill(1 / ids.length);
  for (let change = 1; change > EXACT_CHANGE;) {
    const last = ranks;
    const dangling = last.reduce((sum, rank, at) => (targets[at].length === 0 ? sum + rank : sum), 0);
    ranks = new Float64Array(ids.length).fill((1 - DAMPING + DAMPING * dangling) / ids.length);
    targets.forEach((ends, at) => ends.forEach((to) => (ranks[to] += (DAMPING * last[at]) / ends.length)));
    change = ranks.reduce((sum, rank, at) => sum + Math.abs(rank - last[at]), 0);
    yield { ranks, change, dangling };
  }
}
