import { UsageError } from '../errors.js';
import { pregel } from '../graph/forms/pregel.js';
import type { Algorithm } from '../graph/algorithm.js';
import { checkCount, warn, warnOfUnknown } from '../graph/options.js';
import { convergingPageRank, NOISE, SUM } from './pagerank-converging.js';

export interface PageRankOptions {
  /** From 0 to below 1; 0.85 by default. */
  readonly damping?: number | undefined;
  /** Runs exactly this many iterations, and all of them again after each batch. */
  readonly iterations?: number | undefined;
  /**
   * The incremental form holds back changes up to this size, or this fraction of a rank above 1; 1e-6 by default. The
   * errors of all ranks then add up to at most tolerance · d / (1 − d) · Σ max(rank, 1).
   */
  readonly tolerance?: number | undefined;
  /** A batch that has not reached the tolerance after so many supersteps fails whole; 1,000,000 by default. */
  readonly maxSupersteps?: number | undefined;
  /** The Graphalytics form: ranks add up to 1, and that of a vertex without out-edges is spread over all. */
  readonly normalize?: boolean | undefined;
}

export const DEFAULT_MAX_SUPERSTEPS = 1_000_000;
/** A tolerance that allows a larger error than this, as a fraction of the ranks, earns a warning. */
const USEFUL_ERROR = 0.01;

/** Gives each vertex (1 − d) + d · Σ rank / out-degree, over the vertices with an edge to it. Weights play no part. */
export function pageRank(options: PageRankOptions = {}): Algorithm<number> {
  const { damping = 0.85, iterations, tolerance = 1e-6, normalize = false } = options;
  warnOfUnknown('pageRank', options, ['damping', 'iterations', 'tolerance', 'maxSupersteps', 'normalize']);
  if (!(damping >= 0 && damping < 1)) throw new UsageError(`damping must be from 0 to below 1, not ${damping}.`);
  if (!(tolerance > 0)) throw new UsageError(`tolerance must be above 0, not ${tolerance}.`);
  if (iterations === undefined) {
    const { maxSupersteps = DEFAULT_MAX_SUPERSTEPS } = options;
    checkCount('maxSupersteps', maxSupersteps, 1);
    warnIfLoose(damping, tolerance);
    return convergingPageRank({ damping, tolerance, normalize, maxSupersteps });
  }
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

/** What a vertex holds back would have gone on to add d + d² + … times as much to the ranks after it. */
function warnIfLoose(damping: number, tolerance: number): void {
  const gain = damping / (1 - damping);
  const error = Math.max(tolerance, NOISE) * gain;
  if (error <= USEFUL_ERROR) return;
  const needed = 10 ** Math.floor(Math.log10(USEFUL_ERROR / gain));
  warn(
    `With a damping of ${damping}, a tolerance of ${tolerance} lets PageRank be off by ${Number(error.toPrecision(2))} ` +
      `on a rank of 1. Lower the damping${needed > NOISE ? `, or the tolerance to ${needed.toExponential(0)}` : ''}.`,
  );
}
