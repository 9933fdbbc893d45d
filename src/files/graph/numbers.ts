import type { Convention, DecimalMark } from '../../cards/decode/convention.js';
import { readFormatted } from '../../cards/decode/formatted-number.js';
import type { GraphFields } from './events.js';

const WHOLE_NUMBER = /^\d*$/;

/** Rewrites a formatted weight, or a value that must be a number, in place. What is no number is left to be rejected. */
export function withPlainNumbers(
  fields: GraphFields,
  decimal: Convention<DecimalMark>,
  hasNumbers = false,
): GraphFields {
  const field = hasNumbers && 'value' in fields ? 'value' : 'weight';
  const text = fields[field];
  if (typeof text !== 'string' || WHOLE_NUMBER.test(text)) return fields;
  const formatted = readFormatted(text.trim(), decimal, field);
  // A graph has no currencies, and would add euros to dollars.
  if (formatted?.currency === null) fields[field] = formatted.number;
  return fields;
}
