import { parseJsonObject } from '../cards/decode/json.js';
import { NumberText } from '../cards/decode/values.js';
import { Rejection, tooLarge } from '../errors.js';
import type { GraphEvent } from '../pregel/graph/events.js';
import { fieldNamed, graphFieldsOf, readGraphEvent, type GraphFields, type ListKind } from './edge-events.js';
import { hasData, ListLayout, type ListOptions } from './edge-lines.js';
import { attempt } from './events/records.js';
import { displayName, unsupported, type Chunks } from './read/bytes.js';
import { openInput, type InputOptions } from './read/input.js';
import { isTooLarge, peekItems, type Piece } from './read/lines.js';
import type { ParquetTable } from './read/parquet-rows.js';
import { hasStrayBytes } from './read/text.js';

export interface GraphFileOptions extends InputOptions, ListOptions {
  /** A row without a parent names a root. */
  readonly hasRoots: boolean;
  readonly warn: (message: string) => void;
}

export interface GraphRow {
  readonly file: string;
  readonly origin: Piece;
  readonly event: GraphEvent | Rejection;
}

const SAMPLE_LINES = 100;

/** The rows of an edge list or a list of vertices, in any format that `openInput` knows. */
export async function* readGraphFile(file: string, kind: ListKind, options: GraphFileOptions): Chunks<GraphRow[]> {
  const rowOf = (origin: Piece, fieldsOf: (text: string) => GraphFields): GraphRow => {
    const event = attempt(() => {
      if (isTooLarge(origin.text)) throw tooLarge();
      const read = readGraphEvent(fieldsOf(origin.text), options.hasRoots);
      if (!hasStrayBytes(origin.text)) return read;
      throw new Rejection(
        'bad_encoding',
        'The line is not valid UTF-8. Name the encoding, as in --encoding windows-1252.',
      );
    });
    return { file, origin, event };
  };

  const input = await openInput(file, options);
  if (input.kind === 'parquet') {
    let line = 0;
    for await (const rows of input.table.rows(columnsOf(file, input.table, kind, options))) {
      yield rows.map((row) =>
        rowOf({ line: ++line, text: rowText(row) }, () => graphFieldsOf(row, kind, options.column)),
      );
    }
    return;
  }

  const [sample, chunks] = await peekItems(withData(input.kind === 'json' ? input.values : input.lines), SAMPLE_LINES);
  const [first] = sample;
  if (first === undefined) return options.warn(`There are no ${kind} in ${displayName(file)}.`);
  // Comments can hide from `openInput` that JSON Lines follow.
  if (input.kind === 'json' || /^\s*\{\s*"/.test(first.text)) {
    const fieldsOf = (text: string): GraphFields => graphFieldsOf(parseJsonObject(text), kind, options.column);
    for await (const values of chunks) yield values.map((value) => rowOf(value, fieldsOf));
    return;
  }

  const layout = new ListLayout(
    kind,
    sample.map(({ text }) => text),
    options,
  );
  for (const warning of layout.warnings) options.warn(`${displayName(file)} ${warning}`);
  for await (const lines of chunks) {
    // Files that were joined end to end repeat their header.
    const data = layout.hasHeader ? lines.filter(({ text }) => text !== first.text) : lines;
    yield data.map((line) => rowOf(line, (text) => layout.fieldsOf(text)));
  }
}

async function* withData(chunks: Chunks<Piece[]>): Chunks<Piece[]> {
  for await (const pieces of chunks) yield pieces.filter(({ text }) => hasData(text));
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
