import { parseJsonObject } from '../../decode/json.js';
import { catchRejection, type Rejection, tooLarge } from '../../errors.js';
import type { GraphEvent } from '../../graph/events.js';
import { fieldNamed, graphFieldsOf, readGraphEvent, type GraphFields, type ListKind } from './events.js';
import { hasData, type ListOptions } from './lines.js';
import { ListNumbers } from './numbers.js';
import { findListStart } from './preamble.js';
import { displayName, unsupported, type Chunks } from '../source/bytes.js';
import { openInput, type InputOptions } from '../source/input.js';
import { filterItems, isTooLarge, peekItems, type SourceText } from '../source/lines.js';
import type { ParquetTable } from '../source/parquet-rows.js';
import { hasInvalidUtf8, notUtf8 } from '../source/text.js';

export interface GraphFileOptions extends InputOptions, ListOptions {
  /** Whether a row without a parent is a root vertex. */
  readonly hasRoots: boolean;
  readonly warn: (message: string) => void;
}

export interface GraphRow {
  readonly file: string;
  readonly original: SourceText;
  readonly event: GraphEvent | Rejection;
}

interface ListRow extends SourceText {
  /** The cells by column name. Only a Parquet row has them. */
  readonly cells?: Readonly<Record<string, unknown>>;
}

interface OpenedList {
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
      if (!hasInvalidUtf8(original.text)) return read;
      throw notUtf8('line');
    });

  const [sample, all] = await peekItems(chunks, SAMPLE_LINES);
  // A dry run over the sample infers the decimal mark, as an ambiguous number may come before those that show it.
  sample.forEach(eventOf);
  for await (const rows of all) yield rows.map((original) => ({ file, original, event: eventOf(original) }));
}

async function openList(file: string, kind: ListKind, options: GraphFileOptions): Promise<OpenedList> {
  const [input, name] = [await openInput(file, options), displayName(file)];
  if (input.kind === 'parquet') {
    const chunks = input.table.rows(columnsOf(file, input.table, kind, options));
    return { chunks, fieldsOf: ({ cells }) => graphFieldsOf(cells!, kind, options.column) };
  }

  const [sample, chunks] = await peekItems(
    filterItems(input.kind === 'json' ? input.values : input.lines, ({ text }) => hasData(text)),
    SAMPLE_LINES,
  );
  // `openInput` takes JSON Lines for plain text when comments come first, so look again without them.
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
    chunks: filterItems(chunks, isRow),
    fieldsOf: ({ text }) => layout.fieldsOf(text),
    hasSemicolons: layout.hasSemicolons,
  };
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
