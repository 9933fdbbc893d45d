import { NullMarkers } from '../../decode/null-markers.js';
import type { SourceText } from '../source/lines.js';
import { closed } from './dialect.js';
import { frameOf, isFailure, isRemark } from './frame.js';
import type { Layout, Schema } from './schema.js';

/** A number in any spelling that an id may have. */
const NUMBER = /^[\s"'=+]*\d[\d\s.,'’"-]*$/;
const ONE_NUMBER = /^[\s"'=+]*(\d[\d.'’-]*|(\d{3,6}\s){2,}\d{1,6}|\d{1,3}(\s\d{3}){3,})["\s]*$/;
const LETTER = /\p{L}/u;
/** Words with single spaces between, unlike the padded cells of a row. */
const SENTENCE = /^\S+( \S+)+$/;
const MARKERS = new NullMarkers();

interface Ids {
  readonly isNumbered: boolean;
  readonly hasSpaces: boolean;
}

/** What a table's rows look like, going by its first ones. It tells them from the other lines that stand among them. */
export class RowShape<Field extends string> {
  /** The column of the id that every row has. */
  readonly keyPlace: number;
  /** Whether that id is a number in most rows. */
  readonly isNumbered: boolean;
  /** The starts of the header's names. */
  private readonly hint: RegExp | undefined;

  private constructor(
    private readonly layout: Layout<Field>,
    private readonly idFields: readonly Field[],
    private readonly ids: Ids,
  ) {
    this.keyPlace = keyPlaceOf(layout, idFields);
    this.isNumbered = ids.isNumbered;
    const starts = layout.columns.flatMap(([, place]) => /[\p{L}\d]{1,4}/u.exec(layout.names?.[place] ?? '') ?? []);
    this.hint = starts.length === 0 ? undefined : new RegExp(starts.join('|'), 'i');
  }

  static of<Field extends string>(
    layout: Layout<Field>,
    { idFields }: Schema<Field, unknown>,
    head: readonly SourceText[],
  ): RowShape<Field> {
    const place = keyPlaceOf(layout, idFields);
    const rows = head
      .filter(({ line, text }) => line > layout.afterLine && frameOf(text) === undefined)
      .filter(({ text }) => !isRemark(text) && !isFailure(text))
      .map(({ text }) => closed(layout.dialect.split(text)) ?? []);
    const keysOf = (some: string[][]): string[] =>
      some.map((cells) => cells[place]?.trim() ?? '').filter((key) => key !== '' && !MARKERS.has(key));
    const whole = keysOf(rows.filter((cells) => cells.length > 1));
    const keys = whole.length > 0 ? whole : keysOf(rows);
    const numbers = keys.filter((key) => NUMBER.test(key)).length;
    const hasSpaces = whole.length === 0 || whole.some((key) => /\s/.test(key));
    return new RowShape(layout, idFields, { isNumbered: numbers > 0 && 2 * numbers >= keys.length, hasSpaces });
  }

  /** The same rows below another header. */
  under(layout: Layout<Field>): RowShape<Field> {
    return new RowShape(layout, this.idFields, this.ids);
  }

  /** A quick test, which spares most rows the search for a header's names. */
  mayBeHeader(text: string, cells: readonly string[] | undefined): boolean {
    if (this.hasNumber(cells)) return false;
    return this.isNumbered || (this.hint?.test(text) ?? false);
  }

  /** Whether there are several cells, and each is a word that marks no null. */
  areWords(cells: readonly string[]): boolean {
    return cells.length > 1 && cells.every((cell) => cell === '' || (/^\D+$/.test(cell) && !MARKERS.has(cell)));
  }

  /** Whether a line differs from the rows, so that it may be a shell's message. */
  isOdd(text: string, cells: readonly string[] | undefined): boolean {
    if (this.isNumbered) return !this.hasNumber(cells);
    if (this.layout.dialect.isAligned && /\S \S/.test(text)) return true;
    // A comma in a message can give it as many cells as a row has.
    if (!this.ids.hasSpaces && /\S \S/.test(cells?.[this.keyPlace] ?? '')) return true;
    return cells === undefined || (this.isShort(text, cells) && !this.layout.hasShortRows);
  }

  /** Whether a line is unlike the rows, and has only one cell or is a sentence that the columns happen to part. */
  isStray(text: string, cells: readonly string[] | undefined): boolean {
    if (cells === undefined) return false;
    if (!this.isShort(text, cells)) return this.isSentence(text, cells);
    const { dialect, hasShortRows } = this.layout;
    // An edge list may leave out its separator here and there, so there only words count.
    if (cells.length > 1 || hasShortRows)
      return this.isNumbered && !/\d/.test(text) && /\S\s+\S/.test(text) && dialect.separator !== undefined;
    const only = cells[0]!.trim();
    if (this.isNumbered)
      return !ONE_NUMBER.test(only) && !MARKERS.has(only) && (LETTER.test(only) || !text.includes('"'));
    const hasOtherSeparator = dialect.separator !== undefined && /^[^"]*[,;|\t]/.test(text.trim());
    return hasOtherSeparator || (!this.ids.hasSpaces && /\s/.test(only));
  }

  private isSentence(text: string, cells: readonly string[]): boolean {
    const { isAligned = false, separator } = this.layout.dialect;
    const lacksId = this.isNumbered && !/\d/.test(cells[this.keyPlace] ?? '');
    return isAligned && separator === undefined && lacksId && SENTENCE.test(text.trim());
  }

  private hasNumber(cells: readonly string[] | undefined): boolean {
    return NUMBER.test(cells?.[this.keyPlace] ?? '');
  }

  private isShort(text: string, cells: readonly string[]): boolean {
    const { width, dialect } = this.layout;
    return width > 1 && (dialect.separator === undefined ? cells.length === 1 : !text.includes(dialect.separator));
  }
}

function keyPlaceOf<Field extends string>({ columns }: Layout<Field>, idFields: readonly Field[]): number {
  return idFields.flatMap((id) => columns.find(([field]) => field === id)?.[1] ?? [])[0] ?? 0;
}
