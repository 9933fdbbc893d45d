import { withoutNumberFormat } from '../../decode/id-spelling.js';
import { isFormulaError, type NullMarkers } from '../../decode/null-markers.js';
import { quoted } from '../../decode/values.js';
import { Rejection } from '../../errors.js';
import { hasInvalidUtf8, notUtf8 } from '../source/text.js';
import { isNumber, readId, type GraphFields } from './events.js';

export interface IdOptions {
  readonly keepMarkers?: boolean | undefined;
  warn(this: void, message: string): void;
}

const DIGITS = /^\d+$/;
const WHOLE_FLOAT = /^(-?\d+)\.0+$/;
const SCIENTIFIC = /^-?(\d)(?:[.,](\d+)e\+?|e\+)(\d+)$/i;
/** Markers that are no word, name or sign, and so never an id. */
const SURE_MARKER = /^(NULL|null|NaN|N\/A|n\/a|[\\#([<{"'].*|-?1\.#.*|NA_character_)$/;
/** Markers that tools write among ids of text, but that could be one. */
const LIKELY_MARKER = /^(NA|None|nan|[-.?])$/;

/** Reads the ids of one file. Its first rows tell whether `NA` is Namibia or nothing, and whether `2.0` is `2`. */
export class ListIds {
  private readonly isNumbered: boolean;
  private readonly hasFractions: boolean;
  /** What the first rows show to be an id, even if it looks like a marker. */
  private readonly vertices: Set<string>;
  private readonly warned = new Set<string>();

  constructor(
    sample: readonly GraphFields[],
    private readonly nulls: NullMarkers,
    private readonly options: IdOptions,
  ) {
    const column = (field: 'from' | 'to' | 'id'): string[] =>
      sample.flatMap(({ [field]: id }) => (typeof id === 'string' ? id.trim() || [] : id ? '0' : []));
    const [sources, targets] = [column('from'), column('to')];
    const ids = [...sources, ...targets, ...column('id')].filter((id) => !nulls.has(id));
    this.isNumbered = 2 * ids.filter((id) => isNumber(withoutNumberFormat(id))).length > ids.length;
    this.hasFractions = ids.some((id) => /^\d+\.\d+$/.test(id) && !WHOLE_FLOAT.test(id));
    this.vertices = new Set([...sources.filter((id) => targets.includes(id)), ...column('id')]);
    if (ids.length > 0 && ids.every((id) => /^[A-Z]{2}$/.test(id))) this.vertices.add('NA');
  }

  /** An id in its one spelling, or null for an empty cell. */
  read(value: unknown, field: string): string | null {
    const text = typeof value === 'string' && DIGITS.test(value) ? value : readId(value, field);
    if (text === '' || this.nulls.isOwn(text)) return null;
    if (DIGITS.test(text)) return text;
    if (hasInvalidUtf8(text)) throw notUtf8('line');
    if (this.isNull(text)) return null;
    if (isFormulaError(text) && text === text.toUpperCase() && !this.options.keepMarkers) {
      throw new Rejection('bad_id', `The id ${quoted(text)} is the error of a formula. Mend it in the spreadsheet.`);
    }
    return this.withoutFloat(this.isNumbered ? withoutNumberFormat(text) : text);
  }

  private isNull(text: string): boolean {
    if (this.options.keepMarkers || !this.nulls.has(text)) return false;
    if (this.isNumbered || SURE_MARKER.test(text)) return true;
    if (!LIKELY_MARKER.test(text) || this.vertices.has(text)) return false;
    if (!this.warned.has(text))
      this.options.warn(`${quoted(text)} is read as an empty cell. If it is an id, add --keep-markers.`);
    this.warned.add(text);
    return true;
  }

  /** Gives the integer that a float spells, if none of its digits can have been lost. */
  private withoutFloat(text: string): string {
    const [, first, fraction = '', exponent] = SCIENTIFIC.exec(text) ?? [];
    if (first === undefined && (this.hasFractions || !WHOLE_FLOAT.test(text))) return text;
    const number = Number(text);
    // NumPy writes every digit. R writes 1e+05 for 100000, but only where that is exact.
    const isExact =
      first === undefined ||
      fraction.length >= Number(exponent) ||
      (text.includes('e') && fraction.length <= 2 && number < 1e15);
    if (isExact && Number.isSafeInteger(number)) return WHOLE_FLOAT.exec(text)?.[1] ?? String(number);
    throw new Rejection(
      'bad_id',
      `The id ${quoted(text)} went through a floating-point number, and may have lost digits. Export it as text.`,
    );
  }
}
