import type { CurrencySymbols } from './currency-symbols.js';
import type { NullMarkers } from './null-markers.js';

/** A column's decimal mark or date order. The user specifies it, or it is inferred from the unambiguous values. */
export class ColumnFormat<Format extends string> {
  /** Whether the column has had an ambiguous value, with no format specified to resolve it. */
  hasAmbiguousValue = false;
  private readonly seen = new Set<Format>();

  /** `fallback` is the format to assume while no value has shown one. */
  constructor(
    readonly specified: Format | undefined,
    private readonly fallback?: Format,
  ) {}

  observe(format: Format): void {
    this.seen.add(format);
  }

  /** The format for an ambiguous value, or undefined. The fallback counts only if the value is `likely` in it too. */
  resolve(likely?: Format): Format | undefined {
    if (this.specified !== undefined) return this.specified;
    this.hasAmbiguousValue = true;
    if (this.seen.size === 0) return likely === this.fallback ? likely : undefined;
    return this.seen.size === 1 ? [...this.seen][0] : undefined;
  }
}

export type DecimalMark = 'point' | 'comma';
export type DecimalFormat = ColumnFormat<DecimalMark>;
export type DateOrder = 'dmy' | 'mdy';
/** What a time of twelve digits is: 202403010930 is a date and a clock, and also milliseconds since 1970. */
export type DigitTime = 'calendar' | 'epoch';

/** The formats of one file. Kafka records have none: they must use plain decimals, and ISO 8601 or epoch times. */
export interface FileFormats {
  readonly decimal: DecimalFormat;
  readonly dateOrder: ColumnFormat<DateOrder>;
  readonly digitTime: ColumnFormat<DigitTime>;
  readonly nulls: NullMarkers;
  readonly symbols: CurrencySymbols;
}
