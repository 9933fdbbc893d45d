import { CardgraphError } from '../errors.js';
import { defineAlgorithm, type Algorithm } from '../graph/algorithm.js';
import { countEdges } from '../graph/edges.js';
import type { Node, NodePhase } from '../graph/node.js';
import { VertexIndex, type Start } from '../graph/vertex-index.js';
import { Diffusion } from '../pregel/diffusion.js';
import type { Aggregator } from '../pregel/program.js';

/** `share` is what each out-edge has been given so far, and `scale` the sum of all ranks, or 1. */
type Data = [rank: number, share: number, scale: number];

/** The rounding error of a rank, as a fraction of it. Smaller changes are held back, or the run would never end. */
export const NOISE = 2 ** -44;

export interface Convergence {
  readonly damping: number;
  readonly tolerance: number;
  readonly normalize: boolean;
  readonly maxSupersteps: number;
}

export const SUM: Aggregator<number> = { initial: 0, merge: (a, b) => a + b };

/**
 * Delta PageRank. A vertex sends only the change in its successors' shares, and only once that is more than the
 * tolerance. What it holds back is kept, so errors do not add up from batch to batch.
 */
export function convergingPageRank({ damping, tolerance, normalize, maxSupersteps }: Convergence): Algorithm<number> {
  return defineAlgorithm<Data, number>({ name: 'pagerank', options: { damping, tolerance, normalize } }, () => {
    const push = new Diffusion<Node<Data>>({
      name: 'pagerank.push',
      cellsOf: (node) => node.data,
      width: 2,
      targetsOf: (node) => node.outEnds(),
      step(cells, first, received, outDegree, superstep) {
        const rank = (cells[first]! += damping * received);
        const share = cells[first + 1]!;
        const slack = Math.max(tolerance, NOISE) * Math.max(rank, 1);
        if (outDegree === 0 || Math.abs(rank - share * outDegree) <= slack) return 0;
        if (superstep > maxSupersteps) throw notConverged(maxSupersteps);
        const difference = rank / outDegree - share;
        cells[first + 1] = share + difference;
        return difference;
      },
    });

    // A normalized rank is the plain one divided by the sum of all. Any change moves that sum, so all vertices run.
    const measure: NodePhase<Data, Start> = {
      name: 'pagerank.measure',
      compute(vertex) {
        vertex.aggregate(SUM, vertex.state.data[0]);
        vertex.wake(scale);
      },
    };
    const scale: NodePhase<Data, never> = {
      name: 'pagerank.scale',
      compute: (vertex) => void (vertex.state.data[2] = vertex.aggregated(SUM)),
    };
    const vertexIndex = new VertexIndex(measure);

    return {
      load: (stored) => (stored ?? [1 - damping, 0, 1]) as Data,
      store: (data) => data,
      changed(vertex, delta) {
        const share = vertex.state.data[1];
        for (const { id, before, after } of share === 0 ? [] : delta.out) {
          const added = countEdges(after) - countEdges(before);
          if (added !== 0) vertex.send(push, id, share * added);
        }
        vertex.wake(push);
        if (normalize) vertexIndex.register(vertex);
      },
      stages: [[push], [vertexIndex.phase], [measure, scale]],
      aggregators: [SUM],
      valueOf: ({ data }) => data[0] / data[2],
    };
  });
}

function notConverged(maxSupersteps: number): CardgraphError {
  return new CardgraphError(
    'superstep_limit',
    `PageRank has not reached its tolerance in ${maxSupersteps} supersteps. The batch was not applied. ` +
      'Lower the damping, or raise the tolerance or --max-supersteps (maxSupersteps).',
  );
}
