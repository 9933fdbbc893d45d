import { Rejection, UsageError } from '../errors.js';
import { quoted } from './values.js';

/** One --currency-symbol option: a symbol, and the code that it stands for. */
export type SymbolMapping = readonly [symbol: string, currency: string];

/**
 * The currency symbols of one run's files. A symbol does not tell its currency, as `$` has dozens, so it is dropped.
 * That is safe only while there is one: amounts under two would be compared.
 */
export class CurrencySymbols {
  private readonly currencies: ReadonlyMap<string, string>;
  private dropped: string | undefined;

  constructor(mappings: readonly SymbolMapping[] = []) {
    this.currencies = new Map(mappings.map(([symbol, currency]) => [simplified(symbol), currency]));
  }

  /** The currency of an amount that has only this symbol. Throws a `Rejection` for a second unknown symbol. */
  currencyOf(symbol: string): string | null {
    const currency = this.currencies.get(simplified(symbol));
    if (currency !== undefined) return currency;
    if (simplified(symbol) === simplified((this.dropped ??= symbol))) return null;
    throw new Rejection(
      'bad_currency',
      `The balance is in ${symbol}, and an earlier one in ${this.dropped}, so they cannot be compared. ` +
        `Add a currency column, or name each symbol's currency, as in --currency-symbol '${symbol}=CODE'.`,
    );
  }
}

/** Parses the value of a --currency-symbol option, such as `$=USD`. */
export function parseSymbolMapping(text: string): SymbolMapping {
  const [, symbol, currency] = /^([^=]+)=([a-z]{3})$/i.exec(text) ?? [];
  if (symbol !== undefined && currency !== undefined) return [symbol, currency.toUpperCase()];
  throw new UsageError(`--currency-symbol takes SYMBOL=CODE, as in '$=USD'; not ${quoted(text)}.`);
}

function simplified(symbol: string): string {
  return symbol.normalize('NFKC').toLowerCase().replace(/[\s.]/g, '');
}
