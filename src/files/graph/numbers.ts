import { ColumnFormat, type DecimalMark } from '../../decode/column-format.js';
import { readFormatted } from '../../decode/formatted-number.js';
import { Rejection } from '../../errors.js';
import type { GraphFields } from './events.js';
import type { ListOptions } from './lines.js';

const WHOLE_NUMBER = /^\d*$/;

/** Reads one file's formatted weights, and its values if those must be numbers. A graph has no currencies. */
export class ListNumbers {
  private readonly decimal: ColumnFormat<DecimalMark>;
  private symbol: string | undefined;

  constructor(
    private readonly options: ListOptions,
    hasSemicolons = false,
  ) {
    this.decimal = new ColumnFormat<DecimalMark>(options.decimal, hasSemicolons ? undefined : 'point');
  }

  /** Rewrites the weight or value as a plain decimal. Text that is no number is left as it is, to be rejected later. */
  plain(fields: GraphFields): GraphFields {
    const field = this.options.hasNumbers && 'value' in fields ? 'value' : 'weight';
    const text = fields[field];
    if (typeof text !== 'string' || WHOLE_NUMBER.test(text)) return fields;
    const formatted = readFormatted(text.trim(), this.decimal, field);
    if (formatted?.currency !== null) return fields;
    // Once 1.250 has been read with a decimal point, no later row may switch the column to reading it as 1250.
    if (text.includes('.') && formatted.number === text.trim()) this.decimal.observe('point');
    const symbol = /\p{Sc}/u.exec(text)?.[0];
    if (symbol !== undefined && symbol !== (this.symbol ??= symbol)) {
      throw new Rejection(`bad_${field}`, `The ${field} is in ${symbol}, and an earlier one in ${this.symbol}.`);
    }
    return { ...fields, [field]: formatted.number };
  }
}
