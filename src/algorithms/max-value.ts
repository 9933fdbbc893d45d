import { offerAlgorithm } from '../graph/forms/best-offer.js';
import type { Algorithm } from '../graph/algorithm.js';
import { warnOfUnknown, type NoOptions } from '../graph/options.js';
import { checkDecimal, compareDecimals, decimalOf, type Decimal } from './decimal.js';

/** Gives each vertex the highest value among its own and those of the vertices that lead to it, or null. */
export function maxValue(options?: NoOptions): Algorithm<Decimal | null> {
  warnOfUnknown('maxValue', options, []);
  return offerAlgorithm<Decimal>(
    { name: 'max-value', own: ({ input }) => decimalOf(input), compare: (a, b) => compareDecimals(b, a) },
    { check: checkDecimal },
  );
}
