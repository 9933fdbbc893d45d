import { offerAlgorithm } from '../graph/forms/best-offer.js';
import type { Algorithm } from '../graph/algorithm.js';
import { warnOfUnknown, type NoOptions } from '../graph/options.js';
import { compareIds } from '../pregel/id-order.js';

/** Gives each vertex the first id, in id order, of its weakly connected component. */
export function components(options?: NoOptions): Algorithm<string> {
  warnOfUnknown('components', options, []);
  // Every vertex has a candidate, so none is left with null.
  return offerAlgorithm<string>({
    name: 'components',
    direction: 'both',
    own: ({ id }) => id,
    compare: compareIds,
  }) as Algorithm<string>;
}
