import { hasDigitsAtEnds } from './values.js';

/** What databases, statistics packages and spreadsheets write for an empty cell. Letter case does not count. */
const MARKERS = new Set([
  // Databases and their shells
  ...['null', '(null)', '[null]', '<null>', '{null}', '\\n', '\\\\n', '-', '--', '?', '␀', '∅', 'ᴺᵁᴸᴸ'],
  // R, pandas, Julia and scripts
  ...['na', '<na>', 'na_character_', 'na_integer_', 'na_real_', 'pd.na', 'nan', '-nan', 'np.nan', 'nat', 'pd.nat'],
  ...['none', '(none)', '<none>', 'nil', '<nil>', 'missing', 'undefined', '1.#ind', '-1.#ind', '1.#qnan', '-1.#qnan'],
  // SAS and Stata
  ...['.', '._', ...Array.from('abcdefghijklmnopqrstuvwxyz', (letter) => `.${letter}`)],
  // Spreadsheets, in several languages
  ...['n/a', 'n.a.', '#n/a', '#n/a n/a', '#na', '#null!', '#nv', '#n/d', '#n/b', '#н/д', '(blank)', '(empty)'],
  ...['–', '—', '""', "''"],
]);
/** The markers that are never taken for text, even under --keep-markers. */
const RESERVED = /^(null|none|nan|nat|n\/a|\\n)$/i;
const FORMULA_ERROR = /^(#[\p{L}_/0]{3,12}[!?]|Err:5\d\d)$/u;

export interface NullMarkerOptions {
  /** Further words that stand for an empty cell. */
  readonly nullMarker?: readonly string[] | undefined;
  /** Whether markers such as NA are ordinary text. */
  readonly keepMarkers?: boolean | undefined;
}

/** Tells which texts in a file stand for an empty cell. JSON on a topic has a null of its own, and needs none. */
export class NullMarkers {
  private readonly own: ReadonlySet<string>;

  constructor(private readonly options: NullMarkerOptions = {}) {
    this.own = new Set(options.nullMarker?.map((word) => word.trim().toLowerCase()));
  }

  has(text: string): boolean {
    if (this.isOwn(text)) return true;
    if (hasDigitsAtEnds(text)) return false;
    return this.options.keepMarkers ? RESERVED.test(text) : MARKERS.has(text.toLowerCase());
  }

  /** Whether the user named this marker. */
  isOwn(text: string): boolean {
    return this.own.size > 0 && this.own.has(text.toLowerCase());
  }
}

/** Whether a cell shows that its formula failed, as `#REF!` does. Its value is then unknown, which is not empty. */
export function isFormulaError(text: string): boolean {
  return FORMULA_ERROR.test(text);
}
