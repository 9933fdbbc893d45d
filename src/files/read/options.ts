import type { DateOrder, DecimalMark } from '../../decode/column-format.js';
import type { SymbolMapping } from '../../decode/currency-symbols.js';
import type { NullMarkerOptions } from '../../decode/null-markers.js';
import type { InputOptions } from '../source/input.js';

/** What the user says of the files, where their content does not tell. */
export interface ReadFlags extends NullMarkerOptions, Pick<InputOptions, 'encoding'> {
  /** Whether the first line names the columns. By default that is inferred. */
  readonly header?: boolean | undefined;
  readonly separator?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly currencySymbol?: readonly SymbolMapping[] | undefined;
}

export interface ReadOptions extends ReadFlags, InputOptions {
  readonly warn: (message: string) => void;
  /** Is told in a sentence what each file or folder held, once it has been read. */
  readonly inform?: ((message: string) => void) | undefined;
  /** Keeps the input out of all messages and dead letters. */
  readonly isSecret?: boolean;
}
