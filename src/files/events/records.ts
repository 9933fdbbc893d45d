import { emptyRawEvent, type FieldNames, type RawEvent } from '../../decode/field-names.js';
import { parseJsonObject } from '../../decode/json.js';
import { fieldsOf } from '../../decode/read-event.js';
import { NumberText } from '../../decode/values.js';
import { catchRejection, Rejection, tooLarge } from '../../errors.js';
import { displayName, unsupported, type Chunks } from '../read/bytes.js';
import { splitRows, type Row } from '../read/csv.js';
import { declaredSeparator, isFiller, titleWarning } from '../read/filler.js';
import { openInput, type InputOptions } from '../read/input.js';
import { isTooLarge, peekItems, type SourceText } from '../read/lines.js';
import type { ParquetTable } from '../read/parquet-rows.js';
import { findHeader, lackingKind, MAX_HEADER_LINE, placeFields, type Header } from './header.js';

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
  /** Whether its separator is the one used where decimals have commas. */
  readonly hasSemicolons: boolean;
  readonly chunks: AsyncIterable<FileRecord[]> | Iterable<FileRecord[]>;
}

const TOTAL = /^\s*(grand |sub)?(totals?|sum):?\s*$/i;
/** How far JSON is searched for a transfer or a balance before its first records are given out. */
const MAX_KINDLESS_RECORDS = 10_000;

export async function openRecords(file: string, options: RecordOptions): Promise<Records> {
  const input = await openInput(file, options);
  if (input.kind === 'text') return delimitedRecords(file, input.lines, options);
  const chunks =
    input.kind === 'json'
      ? await jsonRecords(file, input.values, options.names)
      : parquetRecords(file, input.table, options.names);
  return { hasSemicolons: false, chunks };
}

export function hasKind({ raw }: FileRecord): boolean {
  return !(raw instanceof Rejection) && (raw.transferredTo !== undefined || raw.balance !== undefined);
}

async function delimitedRecords(file: string, text: Chunks<SourceText[]>, options: RecordOptions): Promise<Records> {
  const [head, lines] = await peekItems(text, MAX_HEADER_LINE);
  const header = findHeader(file, head, options.names, options.separator);
  if (header === undefined) return { hasSemicolons: false, chunks: await emptyOrLate(file, lines, options) };
  const { columns, separator } = header;
  const places = placeFields(file, columns, options.names);
  if (head.some(({ line, text }) => line < header.line && !isFiller(text) && !declaredSeparator(text))) {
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
    raw.card = cell(cells, places.card);
    raw.transferredTo = cell(cells, places.transferredTo);
    raw.balance = cell(cells, places.balance);
    raw.currency = cell(cells, places.currency);
    raw.at = cell(cells, places.at);
    raw.op = cell(cells, places.op);
    return raw;
  };
  // Files that were joined end to end repeat their header.
  const isHeader = ({ cells }: Row): boolean =>
    cells !== undefined && columns.every((column, at) => cells[at]?.trim() === column);
  async function* chunks(): Chunks<FileRecord[]> {
    let last: Row | undefined;
    for await (const rows of splitRows(below(header!.line, lines), separator)) {
      const data = rows.filter((row) => isTooLarge(row.text) || !(isFiller(row.text) || isHeader(row)));
      for (const row of data) if (mayHoldRows(row, header!)) options.warn(swallowed(file, row));
      yield data.map((row) => ({ line: row.line, text: row.text, raw: rawOf(row) }));
      last = data.at(-1) ?? last;
    }
    if (last?.cells && TOTAL.test(cell(last.cells, places.card)!)) options.warn(takenForCard(file, last));
  }
  return { hasSemicolons: separator === ';', chunks: chunks() };
}

/** Two stray quotes make one legal cell of all the rows between them. */
function mayHoldRows({ text }: Row, { separator, columns }: Header): boolean {
  return text.includes('\n') && text.split('\n').every((line) => line.split(separator).length >= columns.length);
}

function swallowed(file: string, { line, text }: Row): string {
  const lines = `Lines ${line} to ${line + text.split('\n').length - 1} of ${displayName(file)}`;
  return `${lines} look like rows, but a pair of quotes makes them one. If those are stray, remove them and run again.`;
}

function takenForCard(file: string, { line }: Row): string {
  return `Line ${line} of ${displayName(file)} looks like a row of totals, but is read as a card like any other.`;
}

async function* below(headerLine: number, chunks: Chunks<SourceText[]>): Chunks<SourceText[]> {
  for await (const lines of chunks)
    yield (lines[0]?.line ?? 0) > headerLine ? lines : lines.filter(({ line }) => line > headerLine);
}

async function emptyOrLate(file: string, chunks: Chunks<SourceText[]>, { warn }: RecordOptions): Promise<never[]> {
  for await (const lines of chunks) {
    if (lines.some(({ line, text }) => line > MAX_HEADER_LINE && !isFiller(text))) {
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
  const showsKind = (piece: SourceText): boolean =>
    keysOf(piece).some((key) => names.peek(key) === 'transferredTo' || names.peek(key) === 'balance');
  const [head, rest] = await peekItems(values, MAX_KINDLESS_RECORDS, showsKind);
  let isKindKnown = head.some(showsKind);
  if (!isKindKnown && head.length < MAX_KINDLESS_RECORDS) refuseUnknownFields(file, head, names);
  return (async function* () {
    for await (const pieces of rest) {
      const records = pieces.map(({ line, text }) => ({
        line,
        text,
        raw: catchRejection(() => fieldsOf(objectOf(text), names)),
      }));
      isKindKnown ||= records.some(hasKind);
      yield records;
    }
    if (!isKindKnown) refuseUnknownFields(file, head, names);
  })();
}

/** A misspelt field would else turn every transfer into a card that was only issued. */
function refuseUnknownFields(file: string, pieces: readonly SourceText[], names: FieldNames): void {
  const withCard = pieces.map(keysOf).filter((keys) => keys.some((key) => names.peek(key) === 'card'));
  const keys = [...new Set(withCard.flat())];
  if (keys.some((key) => names.peek(key) === null)) throw lackingKind(file, keys);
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
  const columns = Object.values(placeFields(file, table.columns, names)).map((at) => table.columns[at]!);
  return (async function* () {
    let line = 0;
    for await (const rows of table.rows(columns))
      yield rows.map((row) => new ParquetRecord(++line, row, names.pick(row)));
  })();
}

class ParquetRecord implements FileRecord {
  constructor(
    readonly line: number,
    private readonly row: object,
    readonly raw: RawEvent,
  ) {}

  get text(): string {
    const plain = (_: string, cell: unknown): unknown =>
      cell instanceof NumberText ? cell.text : typeof cell === 'bigint' ? String(cell) : cell;
    return JSON.stringify(this.row, plain);
  }
}
