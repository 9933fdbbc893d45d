import { checkId, type EdgeEvent } from '../events.js';
import { checkChoice, checkCount, warnOfUnknown } from '../options.js';
import { hashOf } from '../../pregel/partition.js';

/** GraphX's ways to give an edge its partition. A vertex has a mirror in each partition that has one of its edges. */
export type EdgeStrategy = '1d' | '2d' | 'random' | 'canonical';

export interface EdgePartitioning {
  /** `2d` by default. */
  readonly strategy?: EdgeStrategy;
  /** 8 by default. */
  readonly count?: number;
}

const STRATEGIES: Record<EdgeStrategy, (from: string, to: string, count: number) => number> = {
  '1d': (from, _, count) => hashOf(from) % count,

  // The source picks a column of a grid and the target a row, so a vertex is in one column and one cell of each other:
  // fewer than 2√count partitions. The last column may be short, and then gets fewer sources.
  '2d': (from, to, count) => {
    const rows = Math.ceil(count / Math.ceil(Math.sqrt(count)));
    const top = Math.floor((hashOf(from) % count) / rows) * rows;
    return top + (hashOf(to) % Math.min(rows, count - top));
  },

  random: (from, to, count) => hashOf(`${from}\t${to}`) % count,

  canonical: (from, to, count) => (from < to ? STRATEGIES.random(from, to, count) : STRATEGIES.random(to, from, count)),
};

export interface EdgePlacement extends Required<EdgePartitioning> {
  partitionOf(from: string, to: string): number;
}

export function checkPartitioning(partitioning: EdgePartitioning | undefined): EdgePlacement {
  warnOfUnknown('edgePartitions', partitioning, ['strategy', 'count']);
  return edgePlacement(partitioning);
}

export function edgePlacement({ strategy = '2d', count = 8 }: EdgePartitioning = {}): EdgePlacement {
  checkChoice('strategy', strategy, Object.keys(STRATEGIES));
  checkCount('count', count, 1);
  return { strategy, count, partitionOf: (from, to) => STRATEGIES[strategy](from, to, count) };
}

/** In how many partitions a vertex of these edges would have a mirror: on average, and at most. */
export function replicationFactor(
  edges: Iterable<Pick<EdgeEvent, 'from' | 'to'>>,
  partitioning?: EdgePartitioning,
): { mean: number; max: number } {
  const placement = checkPartitioning(partitioning);
  const mirrors = new Map<string, Set<number>>();
  for (const edge of edges) {
    const ends = [checkId(edge.from, 'from'), checkId(edge.to, 'to')] as const;
    const partition = placement.partitionOf(...ends);
    for (const id of ends) mirrors.set(id, (mirrors.get(id) ?? new Set<number>()).add(partition));
  }
  let [sum, max] = [0, 0];
  for (const { size } of mirrors.values()) [sum, max] = [sum + size, Math.max(max, size)];
  return { mean: mirrors.size === 0 ? 0 : sum / mirrors.size, max };
}
