import { UsageError } from '../errors.js';
import { pregel } from '../graph/forms/pregel.js';
import type { Algorithm } from '../graph/algorithm.js';
import { checkCount } from '../graph/options.js';
import { convergingPageRank, SUM } from './pagerank-converging.js';

export interface PageRankOptions {
  /** From 0 to below 1; 0.85 by default. */
  readonly damping?: number | undefined;
  /** Runs exactly this many iterations, and all of them again after each batch. */
  readonly iterations?: number | undefined;
  /** The incremental form holds back changes up to this size, or this fraction of a rank above 1; 1e-6 by default. */
  readonly tolerance?: number | undefined;
  /** The Graphalytics form: ranks add up to 1, and that of a vertex without out-edges is spread over all. */
  readonly normalize?: boolean | undefined;
}

/** Gives each vertex (1 − d) + d · Σ rank / out-degree, over the vertices with an edge to it. Weights play no part. */
export function pageRank(options: PageRankOptions = {}): Algorithm<number> {
  const { damping = 0.85, iterations, tolerance = 1e-6, normalize = false } = options;
  if (!(damping >= 0 && damping < 1)) throw new UsageError(`damping must be from 0 to below 1, not ${damping}.`);
  if (!(tolerance > 0)) throw new UsageError(`tolerance must be above 0, not ${tolerance}.`);
  if (iterations === undefined) return convergingPageRank(damping, tolerance, normalize);
  if (options.tolerance !== undefined) throw new UsageError('PageRank takes iterations or a tolerance, not both.');
  checkCount('iterations', iterations, 0);

  return pregel<number, number>({
    name: 'pagerank',
    options: { damping, iterations, normalize },
    maxSupersteps: iterations + 1,
    aggregators: [SUM],
    combine: (a, b) => a + b,
    initial: () => 0,
    compute(vertex, [received = 0]) {
      const unit = normalize ? 1 / vertex.vertexCount : 1;
      const danglingShare = vertex.aggregated(SUM) * unit;
      vertex.value = vertex.superstep === 0 ? unit : (1 - damping) * unit + damping * (received + danglingShare);
      if (vertex.superstep === iterations) return vertex.voteToHalt();
      if (normalize && vertex.outDegree === 0) vertex.aggregate(SUM, vertex.value);
      for (const { id } of vertex.outEdges) vertex.send(id, vertex.value / vertex.outDegree);
    },
  });
}
