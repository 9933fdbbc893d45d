import { simplifiedName } from '../../decode/field-names.js';
import { quoted } from '../../decode/values.js';
import { CardgraphError, Rejection, tooLarge } from '../../errors.js';
import { displayName } from '../source/bytes.js';
import { isTooLarge, type SourceText } from '../source/lines.js';
import type { Dialect } from './dialect.js';
import { frameOf, isFailure, isRemark, isRowOfTypes, type FrameLine } from './frame.js';
import { headerAt, type Header } from './header.js';
import { RowShape } from './row-shape.js';
import type { RowSink } from './row-splitter.js';
import type { Columns, Fields, Head, Layout, Schema } from './schema.js';

/** A row of any format, with its fields still as they were written. */
export interface FileRecord<Field extends string> extends SourceText {
  readonly fields: Fields<Field> | Rejection;
}

/**
 * - `rows`: within the table.
 * - `ended`: after a count of rows or a prompt.
 * - `titled`: after that and a line of words, which a ruler would make the header of another table.
 * - `foreign`: within another table, whose columns are not known.
 */
type Place = 'rows' | 'ended' | 'titled' | 'foreign';

const DIGITS = /^\d+$/;
const TOTAL = /^\s*(grand |sub)?(totals?|sum):?\s*$/i;

/** Sorts what stands below a header into rows, the frame around them, further headers, and lines that belong to none. */
export class TableBody<Field extends string> implements RowSink {
  /** How many records have been taken. */
  rowCount = 0;
  private records: FileRecord<Field>[] = [];
  private place: Place = 'rows';
  private shape: RowShape<Field>;
  /** A header that has come again. The ruler below it may give its columns other widths. */
  private repeated: SourceText | undefined;
  private readonly headerText: string | undefined;
  private readonly isAligned: boolean;
  private readonly warned = new Set<string>();

  constructor(
    private layout: Layout<Field>,
    private readonly schema: Schema<Field, unknown>,
    private readonly head: Head,
  ) {
    this.isAligned = layout.dialect.isAligned ?? false;
    this.shape = RowShape.of(layout, schema, head.lines);
    this.headerText = layout.names && head.lines.find(({ line }) => line === layout.afterLine)?.text;
  }

  get dialect(): Dialect {
    return this.layout.dialect;
  }

  get width(): number {
    return this.layout.width;
  }

  /** The records since the last call. */
  take(): FileRecord<Field>[] {
    const { records } = this;
    this.records = [];
    this.rowCount += records.length;
    return records;
  }

  add(row: SourceText, cells: string[] | undefined): void {
    const { line, text } = row;
    const fields = isTooLarge(text)
      ? tooLarge()
      : this.isPlainRow(text, cells)
        ? this.fieldsOf(cells)
        : this.sort(row, cells);
    if (fields !== undefined) this.records.push({ line, text, fields });
  }

  /** Almost every line is a whole row with a number for its id, and needs none of the other tests. */
  private isPlainRow(text: string, cells: string[] | undefined): boolean {
    const { width, dialect } = this.layout;
    if (this.place !== 'rows' || cells?.length !== width || dialect.separator === undefined) return false;
    return DIGITS.test(cells[this.shape.keyPlace]!) && text !== this.headerText;
  }

  /** Gives the fields of a row, the rejection of a line that does not belong, or undefined for one to skip. */
  private sort(row: SourceText, cells: string[] | undefined): Fields<Field> | Rejection | undefined {
    const { text } = row;
    const frame = frameOf(text);
    if (frame !== undefined) return void this.passFrame(row, frame);
    this.repeated = undefined;
    if (this.schema.isComment?.(text, this.head.banner)) return undefined;
    const header =
      this.head.hasHeader !== false && this.shape.mayBeHeader(text, cells) ? this.headerOf([row]) : undefined;
    if (header !== undefined && this.passHeader(row, header, cells)) return undefined;

    const { shape } = this;
    const isOdd = shape.isOdd(text, cells);
    if ((isOdd && isRemark(text)) || (this.isBelowNames(row) && isRowOfTypes(cells ?? []))) return undefined;
    if (isOdd && isFailure(text))
      return badRow(`The database reported an error, so rows may be missing: ${quoted(text)}.`);
    if (this.place === 'foreign')
      return badRow('The row belongs to another table, whose header lacks a needed column.');
    if (TOTAL.test(cells?.[shape.keyPlace] ?? '') && this.passTotals(row)) return undefined;
    if (shape.isStray(text, cells) || (this.place !== 'rows' && shape.isNumbered && isOdd)) {
      if (this.place === 'ended') this.place = 'titled';
      return badRow(`The line ${quoted(text.trim())} is not a row of the table. Remove it, or give it all its cells.`);
    }
    this.place = 'rows';
    return this.fieldsOf(cells);
  }

  /** Whether only rulers stand between the header and this line. */
  private isBelowNames(row: SourceText): boolean {
    const { names, afterLine } = this.layout;
    if (names === undefined || row.line > afterLine + 2) return false;
    return this.head.lines.every(
      ({ line, text }) => line <= afterLine || line >= row.line || frameOf(text) === 'ruler',
    );
  }

  private fieldsOf(cells: string[] | undefined): Fields<Field> | Rejection {
    const { columns, width, dialect, refine } = this.layout;
    if (cells === undefined) return badRow(dialect.fault);
    if (cells.length > width && cells.slice(width).some((extra) => /\S/.test(extra))) {
      const advice = `Put quotes around a value that holds ${dialect.separator ? JSON.stringify(dialect.separator) : 'a separator'}.`;
      return badRow(`The row has ${cells.length} cells, and the table ${width}. ${advice}`);
    }
    const fields = this.schema.blank();
    const missing = dialect.isAligned ? '' : this.schema.missingCell;
    for (const column of columns) fields[column[0]] = cells[column[1]] ?? missing;
    refine?.(fields);
    return fields;
  }

  private passFrame(row: SourceText, frame: FrameLine): void {
    if (frame === 'cut')
      this.warn(row, 'says that only some of the rows were printed. Export the table to get them all.');
    if ((frame === 'end' || frame === 'cut') && this.place !== 'foreign') this.place = 'ended';
    if (frame !== 'ruler') return;
    if (this.place === 'titled') this.place = 'foreign';
    const ruled = this.repeated && this.headerOf([this.repeated, row]);
    if (ruled?.isRuled && this.isAligned) this.adopt(ruled.dialect, ruled.names);
    this.repeated = undefined;
  }

  /** Files that were joined end to end, and pages, repeat their header, perhaps with other columns. */
  private passHeader(row: SourceText, header: Header, cells: readonly string[] = []): boolean {
    const { dialect } = this.layout;
    const own = cells.map((cell) => cell.trim());
    const reordered = this.reordered(own);
    const { isNumbered } = this.shape;
    if (reordered !== undefined) this.setLayout({ ...this.layout, names: own, columns: reordered });
    else if (row.text === this.headerText && this.layout.names?.[0] === '') this.place = 'rows';
    else if (this.schema.isHeader(own, isNumbered)) this.adopt(dialect, own);
    else if (header.dialect.separator === undefined && dialect.separator !== undefined) return false;
    else if (this.schema.isHeader(header.names, isNumbered)) this.adopt(header.dialect, header.names);
    else if (isNumbered && this.layout.names && header.fieldCount > 0 && this.shape.areWords(header.names))
      this.place = 'foreign';
    else return false;
    this.repeated = row;
    return this.place !== 'foreign';
  }

  /** The columns under the present names in another order or case. Undefined for other names. */
  private reordered(cells: readonly string[]): Columns<Field> | undefined {
    const { names, columns } = this.layout;
    if (names?.length !== cells.length) return undefined;
    const [before, now] = [names.map(simplifiedName), cells.map(simplifiedName)];
    if (before.join() === now.join()) return columns;
    if (before.toSorted().join() !== now.toSorted().join()) return undefined;
    return columns.map(([field, place]) => [field, place < now.length ? now.indexOf(before[place]!) : place]);
  }

  private adopt(dialect: Dialect, names: readonly string[]): void {
    try {
      const columns = this.schema.columnsOf(names, this.head);
      this.setLayout({ ...this.layout, dialect, names, columns, width: names.length });
    } catch (error) {
      if (!(error instanceof CardgraphError)) throw error;
      this.place = 'foreign';
    }
  }

  private setLayout(layout: Layout<Field>): void {
    [this.layout, this.shape, this.place] = [layout, this.shape.under(layout), 'rows'];
  }

  private headerOf(lines: readonly SourceText[]): Header {
    return headerAt(lines, { separator: this.head.separator, fieldNamed: this.schema.fieldNamed });
  }

  /** Among ids that are numbers, "Total" is none. Among words it may be one. */
  private passTotals(row: SourceText): boolean {
    const { isNumbered } = this.shape;
    this.warn(row, `looks like a row of totals, ${isNumbered ? 'and is skipped' : 'but is read like any other'}.`);
    return isNumbered;
  }

  /** Two stray quotes make one legal cell of all between them. */
  checkJoined({ line, text }: SourceText): void {
    const lines = text.split('\n');
    if (lines.some((one) => one.split(this.dialect.separator!).length < this.width)) return;
    this.head.warn(
      `Lines ${line} to ${line + lines.length - 1} of ${displayName(this.head.path)} look like rows, but a pair of ` +
        'quotes makes them one. If those are stray, remove them and run again.',
    );
  }

  /** Says each thing once for a file. */
  private warn({ line }: SourceText, predicate: string): void {
    if (!this.warned.has(predicate)) this.head.warn(`Line ${line} of ${displayName(this.head.path)} ${predicate}`);
    this.warned.add(predicate);
  }
}

function badRow(message: string): Rejection {
  return new Rejection('bad_row', message);
}
