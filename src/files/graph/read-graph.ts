import { parseJsonObject } from '../../decode/json.js';
import { NumberText } from '../../decode/values.js';
import { catchRejection, Rejection, tooLarge } from '../../errors.js';
import type { GraphEvent } from '../../graph/events.js';
import { fieldNamed, graphFieldsOf, readGraphEvent, type GraphFields, type ListKind } from './events.js';
import { hasData, type ListOptions } from './lines.js';
import { ListNumbers } from './numbers.js';
import { findListStart } from './preamble.js';
import { displayName, unsupported, type Chunks } from '../read/bytes.js';
import { openInput, type InputOptions } from '../read/input.js';
import { isTooLarge, peekItems, type SourceText } from '../read/lines.js';
import type { ParquetTable } from '../read/parquet-rows.js';
import { hasStrayBytes } from '../read/text.js';

export interface GraphFileOptions extends InputOptions, ListOptions {
  /** A row without a parent names a root. */
  readonly hasRoots: boolean;
  readonly warn: (message: string) => void;
}

export interface GraphRow {
  readonly file: string;
  readonly original: SourceText;
  readonly event: GraphEvent | Rejection;
}

interface ListRow extends SourceText {
  /** Of a Parquet row. */
  readonly cells?: Readonly<Record<string, unknown>>;
}

interface List {
  readonly chunks: Chunks<ListRow[]>;
  readonly fieldsOf: (row: ListRow) => GraphFields;
  readonly hasSemicolons?: boolean;
}

const SAMPLE_LINES = 100;

/** The rows of an edge list or a list of vertices, in any format that `openInput` knows. */
export async function* readGraphFile(file: string, kind: ListKind, options: GraphFileOptions): Chunks<GraphRow[]> {
  const { chunks, fieldsOf, hasSemicolons } = await openList(file, kind, options);
  const numbers = new ListNumbers(options, hasSemicolons);
  const eventOf = (original: ListRow): GraphEvent | Rejection =>
    catchRejection(() => {
      if (isTooLarge(original.text)) throw tooLarge();
      const read = readGraphEvent(numbers.plain(fieldsOf(original)), options.hasRoots);
      if (!hasStrayBytes(original.text)) return read;
      throw new Rejection(
        'bad_encoding',
        'The line is not valid UTF-8. Name the encoding, as in --encoding windows-1252.',
      );
    });

  const [sample, all] = await peekItems(chunks, SAMPLE_LINES);
  // A number that could be read two ways may come before those that show the decimal mark.
  sample.forEach(eventOf);
  for await (const rows of all) yield rows.map((original) => ({ file, original, event: eventOf(original) }));
}

async function openList(file: string, kind: ListKind, options: GraphFileOptions): Promise<List> {
  const [input, name] = [await openInput(file, options), displayName(file)];
  if (input.kind === 'parquet') {
    const chunks = parquetRows(input.table, columnsOf(file, input.table, kind, options));
    return { chunks, fieldsOf: ({ cells }) => graphFieldsOf(cells!, kind, options.column) };
  }

  const [sample, chunks] = await peekItems(
    filtered(input.kind === 'json' ? input.values : input.lines, ({ text }) => hasData(text)),
    SAMPLE_LINES,
  );
  // Comments can hide from `openInput` that JSON Lines follow.
  if (sample[0] !== undefined && (input.kind === 'json' || /^\s*\{\s*"/.test(sample[0].text))) {
    return { chunks, fieldsOf: ({ text }) => graphFieldsOf(parseJsonObject(text), kind, options.column) };
  }

  const { layout, first } = findListStart(name, kind, sample, options);
  if (first === undefined) options.warn(`There are no ${kind} in ${name}.`);
  for (const warning of layout.warnings) options.warn(`${name} ${warning}`);
  // Files that were joined end to end repeat their header.
  const isRow = ({ line, text }: SourceText): boolean =>
    first !== undefined && line >= first.line && !(layout.hasHeader && text === first.text);
  return {
    chunks: filtered(chunks, isRow),
    fieldsOf: ({ text }) => layout.fieldsOf(text),
    hasSemicolons: layout.hasSemicolons,
  };
}

async function* filtered(chunks: Chunks<SourceText[]>, isWanted: (piece: SourceText) => boolean): Chunks<SourceText[]> {
  for await (const pieces of chunks) yield pieces.filter(isWanted);
}

async function* parquetRows(table: ParquetTable, columns: string[]): Chunks<ListRow[]> {
  let line = 0;
  for await (const rows of table.rows(columns))
    yield rows.map((cells) => ({ line: ++line, text: rowText(cells), cells }));
}

function columnsOf(file: string, { columns }: ParquetTable, kind: ListKind, { column }: ListOptions): string[] {
  const fields = columns.map((name) => fieldNamed(name, kind, column));
  const missing = (kind === 'edges' ? (['from', 'to'] as const) : (['id'] as const)).find((id) => !fields.includes(id));
  if (missing === undefined) return columns.filter((_, at) => fields[at] !== undefined);
  throw unsupported(
    file,
    `it has no column "${missing}". Name one of ${columns.join(', ')} with --column ${missing}=NAME.`,
  );
}

function rowText(row: object): string {
  return JSON.stringify(row, (_, cell: unknown) => (cell instanceof NumberText ? cell.text : cell));
}
