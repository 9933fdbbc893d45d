import { offerAlgorithm } from '../graph/forms/best-offer.js';
import type { Algorithm } from '../graph/algorithm.js';
import { warnOfUnknown } from '../graph/options.js';
import { sourceOf, type SourceOptions } from './source.js';

/** Gives each vertex the fewest edges that lead to it from the source, or null. */
export function bfs(options: SourceOptions): Algorithm<number | null> {
  warnOfUnknown('bfs', options, ['source']);
  const source = sourceOf(options);
  return offerAlgorithm<number>({
    name: 'bfs',
    options: { source },
    own: ({ id }) => (id === source ? 0 : null),
    extend: (hops) => hops + 1,
    compare: (a, b) => a - b,
  });
}
