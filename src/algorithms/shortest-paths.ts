import { Rejection } from '../errors.js';
import { offerAlgorithm } from '../graph/forms/best-offer.js';
import type { Algorithm } from '../graph/algorithm.js';
import type { GraphInput } from '../graph/events.js';
import { checkCount, warnOfUnknown } from '../graph/options.js';
import { compareIds } from '../pregel/id-order.js';
import { add, compareDecimals, type Decimal } from './decimal.js';
import { sourceOf, type SourceOptions } from './source.js';
import { DEFAULT_MAX_PATH_HOPS, extendTrail, pathOf, type PathOptions, type Trail } from './trail.js';

export interface ShortestPath {
  readonly distance: number;
  /** From the source to the vertex. Null if longer than `maxPathHops`. */
  readonly path: string[] | null;
}

type Route = readonly [distance: Decimal, hops: number, parent: string, trail: Trail];

/**
 * Gives each vertex its lightest path from the source, or null. Ties go to fewer edges, then to the predecessor that is
 * first in id order. Weights are added as decimals: rounding could make two routes tie at one vertex and not at the one
 * before, and the path would then depend on the order of events.
 */
export function shortestPaths(options: SourceOptions & PathOptions): Algorithm<ShortestPath | null> {
  warnOfUnknown('shortestPaths', options, ['source', 'maxPathHops']);
  const source = sourceOf(options);
  const { maxPathHops = DEFAULT_MAX_PATH_HOPS } = options;
  checkCount('maxPathHops', maxPathHops, 0);
  return offerAlgorithm<Route, ShortestPath>(
    {
      name: 'shortest-paths',
      options: { source, maxPathHops },
      own: ({ id }) => (id === source ? [0, 0, '', ''] : null),
      extend: ([distance, hops, , trail], weight, { id }) => [
        add(distance, weight),
        hops + 1,
        id,
        extendTrail(trail, id, hops < maxPathHops),
      ],
      compare: (a, b) => compareDecimals(a[0], b[0]) || a[1] - b[1] || compareIds(a[2], b[2]),
      differs: (a, b) => a[3] !== b[3],
    },
    {
      check: rejectNegative,
      present: ([distance, , , trail], id) => ({ distance: Number(distance), path: pathOf(trail, id) }),
    },
  );
}

function rejectNegative(input: GraphInput): void {
  if ('id' in input || input.weight === null || input.weight >= 0) return;
  throw new Rejection('negative_weight', `The weight ${input.weight} is negative, which shortest paths do not allow.`);
}
