import { emptyRawEvent, type FieldNames, type RawEvent } from '../../decode/field-names.js';
import { parseJsonObject } from '../../decode/json.js';
import { fieldsOf } from '../../decode/read-event.js';
import { catchRejection, Rejection, tooLarge } from '../../errors.js';
import { displayName, unsupported, type Chunks } from '../source/bytes.js';
import { splitRows, type Row } from '../read/csv.js';
import { declaredSeparator, isDecoration, titleWarning } from '../read/decoration.js';
import { openInput, type InputOptions } from '../source/input.js';
import { filterItems, isTooLarge, peekItems, type SourceText } from '../source/lines.js';
import type { ParquetTable } from '../source/parquet-rows.js';
import { findHeader, noTransferOrBalance, MAX_HEADER_LINE, columnIndexes, type Header } from './header.js';

export interface RecordOptions extends InputOptions {
  readonly names: FieldNames;
  readonly separator?: string | undefined;
  readonly warn: (message: string) => void;
}

/** A row of any format, with its fields still as they were written. */
export interface FileRecord extends SourceText {
  readonly raw: RawEvent | Rejection;
}

export interface Records {
  /** Whether cells are separated by semicolons, as is usual where the decimal mark is a comma. */
  readonly hasSemicolons: boolean;
  readonly chunks: AsyncIterable<FileRecord[]> | Iterable<FileRecord[]>;
}

const TOTAL = /^\s*(grand |sub)?(totals?|sum):?\s*$/i;
/** How many JSON records are searched for a transferredTo or balance field before the first is yielded. */
const MAX_LOOKAHEAD_RECORDS = 10_000;

export async function openRecords(file: string, options: RecordOptions): Promise<Records> {
  const input = await openInput(file, options);
  if (input.kind === 'text') return delimitedRecords(file, input.lines, options);
  const chunks =
    input.kind === 'json'
      ? await jsonRecords(file, input.values, options.names)
      : parquetRecords(file, input.table, options.names);
  return { hasSemicolons: false, chunks };
}

export function isTransferOrBalance({ raw }: FileRecord): boolean {
  return !(raw instanceof Rejection) && (raw.transferredTo !== undefined || raw.balance !== undefined);
}

async function delimitedRecords(file: string, text: Chunks<SourceText[]>, options: RecordOptions): Promise<Records> {
  const [head, lines] = await peekItems(text, MAX_HEADER_LINE);
  const header = findHeader(file, head, options.names, options.separator);
  if (header === undefined) return { hasSemicolons: false, chunks: await checkEmpty(file, lines, options) };
  const { columns, separator } = header;
  const indexes = columnIndexes(file, columns, options.names);
  if (head.some(({ line, text }) => line < header.line && !isDecoration(text) && !declaredSeparator(text))) {
    options.warn(titleWarning(displayName(file), header.line));
  }

  const cell = (cells: string[], at: number | undefined): string | undefined =>
    at === undefined ? at : (cells[at] ?? '');
  const rawOf = ({ text, cells }: Row): RawEvent | Rejection => {
    if (isTooLarge(text)) return tooLarge();
    if (cells === undefined)
      return new Rejection('bad_row', 'The row has a quote that is not closed where its cell ends.');
    if (cells.length > columns.length && cells.slice(columns.length).some((extra) => /\S/.test(extra))) {
      const advice = `Put quotes around a value that holds ${JSON.stringify(separator)}.`;
      return new Rejection('bad_row', `The row has ${cells.length} cells, and the header ${columns.length}. ${advice}`);
    }
    const raw = emptyRawEvent();
    raw.card = cell(cells, indexes.card);
    raw.transferredTo = cell(cells, indexes.transferredTo);
    raw.balance = cell(cells, indexes.balance);
    raw.currency = cell(cells, indexes.currency);
    raw.at = cell(cells, indexes.at);
    raw.op = cell(cells, indexes.op);
    return raw;
  };
  // Files that were joined end to end repeat their header.
  const isHeader = ({ cells }: Row): boolean =>
    cells !== undefined && columns.every((column, at) => cells[at]?.trim() === column);
  async function* chunks(): Chunks<FileRecord[]> {
    let last: Row | undefined;
    const belowHeader = filterItems(lines, ({ line }) => line > header!.line);
    for await (const rows of splitRows(belowHeader, separator)) {
      const data = rows.filter((row) => isTooLarge(row.text) || !(isDecoration(row.text) || isHeader(row)));
      for (const row of data) if (looksLikeMergedRows(row, header!)) options.warn(mergedRowsWarning(file, row));
      yield data.map((row) => ({ line: row.line, text: row.text, raw: rawOf(row) }));
      last = data.at(-1) ?? last;
    }
    if (last?.cells && TOTAL.test(cell(last.cells, indexes.card)!)) options.warn(totalsRowWarning(file, last));
  }
  return { hasSemicolons: separator === ';', chunks: chunks() };
}

/** Whether a multi-line row looks like several rows. Two stray quotes make one legal cell of all between them. */
function looksLikeMergedRows({ text }: Row, { separator, columns }: Header): boolean {
  return text.includes('\n') && text.split('\n').every((line) => line.split(separator).length >= columns.length);
}

function mergedRowsWarning(file: string, { line, text }: Row): string {
  const lines = `Lines ${line} to ${line + text.split('\n').length - 1} of ${displayName(file)}`;
  return `${lines} look like rows, but a pair of quotes makes them one. If those are stray, remove them and run again.`;
}

function totalsRowWarning(file: string, { line }: Row): string {
  return `Line ${line} of ${displayName(file)} looks like a row of totals, but is read as a card like any other.`;
}

async function checkEmpty(file: string, chunks: Chunks<SourceText[]>, { warn }: RecordOptions): Promise<never[]> {
  for await (const lines of chunks) {
    if (lines.some(({ line, text }) => line > MAX_HEADER_LINE && !isDecoration(text))) {
      throw unsupported(file, `it has no header in its first ${MAX_HEADER_LINE} lines.`);
    }
  }
  warn(`There are no events in ${displayName(file)}.`);
  return [];
}

async function jsonRecords(
  file: string,
  values: Chunks<SourceText[]>,
  names: FieldNames,
): Promise<Chunks<FileRecord[]>> {
  const namesTransferOrBalance = (value: SourceText): boolean =>
    keysOf(value).some((key) => names.peek(key) === 'transferredTo' || names.peek(key) === 'balance');
  const [head, rest] = await peekItems(values, MAX_LOOKAHEAD_RECORDS, namesTransferOrBalance);
  let sawTransferOrBalance = head.some(namesTransferOrBalance);
  if (!sawTransferOrBalance && head.length < MAX_LOOKAHEAD_RECORDS) refuseUnknownFields(file, head, names);
  return (async function* () {
    for await (const objects of rest) {
      const records = objects.map(({ line, text }) => ({
        line,
        text,
        raw: catchRejection(() => fieldsOf(objectOf(text), names)),
      }));
      sawTransferOrBalance ||= records.some(isTransferOrBalance);
      yield records;
    }
    if (!sawTransferOrBalance) refuseUnknownFields(file, head, names);
  })();
}

/** Throws for unknown fields in a file with no transfer or balance. One may be a misspelt transferredTo. */
function refuseUnknownFields(file: string, objects: readonly SourceText[], names: FieldNames): void {
  const withCard = objects.map(keysOf).filter((keys) => keys.some((key) => names.peek(key) === 'card'));
  const keys = [...new Set(withCard.flat())];
  if (keys.some((key) => names.peek(key) === null)) throw noTransferOrBalance(file, keys);
}

function keysOf({ text }: SourceText): string[] {
  const object = catchRejection(() => objectOf(text));
  return object instanceof Rejection ? [] : Object.keys(object);
}

function objectOf(text: string): Record<string, unknown> {
  if (isTooLarge(text)) throw tooLarge();
  return parseJsonObject(text);
}

function parquetRecords(file: string, table: ParquetTable, names: FieldNames): Chunks<FileRecord[]> {
  const columns = Object.values(columnIndexes(file, table.columns, names)).map((at) => table.columns[at]!);
  return (async function* () {
    for await (const rows of table.rows(columns))
      yield rows.map((row) => Object.assign(row, { raw: names.pick(row.cells) }));
  })();
}
