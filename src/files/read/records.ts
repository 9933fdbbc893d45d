// Opens one file, in whatever format it has, as records.
import { counted } from '../../counted.js';
import { parseJsonObject } from '../../decode/json.js';
import { catchRejection, Rejection, tooLarge } from '../../errors.js';
import { displayName, unsupported, type Chunks } from '../source/bytes.js';
import { openInput } from '../source/input.js';
import { filterItems, isTooLarge, peekItems, type SourceText } from '../source/lines.js';
import type { ParquetTable } from '../source/parquet-rows.js';
import type { Part } from '../source/parts.js';
import { TableBody, type FileRecord } from '../table/body.js';
import { declaredSeparator, frameOf, isRemark, isVertical } from '../table/frame.js';
import { layoutByPlaces } from '../table/places.js';
import { RowSplitter } from '../table/row-splitter.js';
import type { FileContext, Head, Layout, Schema } from '../table/schema.js';
import type { ReadOptions } from './options.js';

export interface Records<Field extends string> {
  /** The file's form, as in "comma-separated text". */
  readonly format: string;
  /** Whether cells are separated by semicolons, as is usual where the decimal mark is a comma. */
  readonly hasSemicolons?: boolean;
  /** Whether a table of text names its columns. */
  readonly hasHeader?: boolean;
  /** Whether the file is known to have the fields that it needs. JSON may show that only in a later object. */
  hasFields(): boolean;
  readonly chunks: AsyncIterable<FileRecord<Field>[]> | Iterable<FileRecord<Field>[]>;
  /** Lets go of a file that is not read to its end. */
  close(): Promise<unknown>;
}

/** How many lines are searched for the header, and show the table's form. */
const HEAD_LINES = 100;
/** How many JSON objects are searched for the needed fields before the first is given. */
const HEAD_OBJECTS = 10_000;

export async function openRecords<Field extends string>(
  part: Part,
  schema: Schema<Field, unknown>,
  options: ReadOptions,
): Promise<Records<Field>> {
  const file = { path: part.path, folderNames: [...part.folderColumns.keys()], warn: options.warn };
  const input = await openInput(part.path, options);
  if (input.kind === 'parquet') return parquetRecords(input.table, schema, file);
  if (input.kind === 'text') return textRecords(input.lines, schema, file, options);
  return jsonRecords(input.values, schema, file);
}

async function textRecords<Field extends string>(
  text: Chunks<SourceText[]>,
  schema: Schema<Field, unknown>,
  file: FileContext,
  options: ReadOptions,
): Promise<Records<Field>> {
  let { separator } = options;
  let banner: string | undefined;
  let hasBegun = false;
  const isAboveTable = ({ text }: SourceText): boolean => {
    if (frameOf(text) !== undefined) return true;
    if (schema.isComment?.(text, banner)) banner ??= text;
    else if (declaredSeparator(text) !== undefined) separator ??= declaredSeparator(text);
    else return false;
    return true;
  };
  const [lines, chunks] = await peekItems(
    filterItems(text, (line) => (hasBegun ||= !isAboveTable(line))),
    HEAD_LINES,
  );
  const close = (): Promise<unknown> => chunks.return();
  const head = { ...file, lines, banner, separator, hasHeader: options.header };
  const first = lines[0];
  if (first === undefined) return { format: 'text', hasFields: () => true, chunks: [], close };
  // Comments at the top have hidden that these are JSON Lines.
  if (banner !== undefined && /^\s*\{\s*"/.test(first.text))
    return jsonRecords(
      filterItems(chunks, ({ text }) => /\S/.test(text)),
      schema,
      file,
    );
  if (isTooLarge(first.text))
    throw unsupported(file.path, `line ${first.line} is longer than 64 KiB, which no header or row may be.`);
  if (isVertical(lines.map((line) => line.text)))
    throw unsupported(file.path, 'it has a line for each cell. Print the result as a table, or export it as CSV.');

  const layout = layoutByPlaces(head, schema) ?? schema.layoutOf(head);
  warnOfTitle(head, layout, schema);
  const { name, separator: found } = layout.dialect;
  return {
    format: `${name} text`,
    hasSemicolons: found === ';',
    hasHeader: layout.names !== undefined,
    hasFields: () => true,
    chunks: tableRows(chunks, layout, schema, head),
    close,
  };
}

function warnOfTitle<Field extends string>(
  { lines, path, banner, warn }: Head,
  { names, afterLine }: Layout<Field>,
  schema: Schema<Field, unknown>,
): void {
  const isTitle = ({ text }: SourceText): boolean =>
    !frameOf(text) && !isRemark(text) && !schema.isComment?.(text, banner);
  if (names === undefined || !lines.some((line) => line.line < afterLine && isTitle(line))) return;
  warn(`The header of ${displayName(path)} is on line ${afterLine}. The lines above it are skipped.`);
}

async function* tableRows<Field extends string>(
  chunks: Chunks<SourceText[]>,
  layout: Layout<Field>,
  schema: Schema<Field, unknown>,
  head: Head,
): Chunks<FileRecord<Field>[]> {
  const body = new TableBody(layout, schema, head);
  const splitter = new RowSplitter(head.path, body);
  for await (const lines of chunks) {
    for (const line of lines) if (line.line > layout.afterLine) splitter.push(line);
    yield body.take();
  }
  splitter.end();
  yield body.take();
  if (body.rowCount < (layout.declaredRows ?? 0)) {
    const counts = `declares ${counted(layout.declaredRows!, 'row')}, but has ${counted(body.rowCount, 'row')}`;
    head.warn(`${displayName(head.path)} ${counts}. It may have been cut short.`);
  }
}

async function jsonRecords<Field extends string>(
  texts: Chunks<SourceText[]>,
  schema: Schema<Field, unknown>,
  file: FileContext,
): Promise<Records<Field>> {
  const values = schema.isComment ? filterItems(texts, ({ text }) => !schema.isComment!(text, undefined)) : texts;
  const keysOf = ({ text }: SourceText): string[] => {
    const object = catchRejection(() => objectOf(text));
    return object instanceof Rejection ? [] : [...Object.keys(object), ...file.folderNames];
  };
  const hasEnoughKeys = (value: SourceText): boolean => schema.hasEnoughKeys(keysOf(value));
  const [head, all] = await peekItems(values, HEAD_OBJECTS, hasEnoughKeys);
  let hasFields = head.some(hasEnoughKeys);
  if (!hasFields && head.length < HEAD_OBJECTS) schema.checkKeys(head.map(keysOf), file);

  async function* chunks(): Chunks<FileRecord<Field>[]> {
    for await (const objects of all) {
      hasFields ||= objects.some(hasEnoughKeys);
      yield objects.map(({ line, text }) => ({
        line,
        text,
        fields: catchRejection(() => schema.fieldsOf(objectOf(text))),
      }));
    }
    if (!hasFields) schema.checkKeys(head.map(keysOf), file);
  }
  return { format: 'JSON', hasFields: () => hasFields, chunks: chunks(), close: () => all.return() };
}

function objectOf(text: string): Record<string, unknown> {
  if (isTooLarge(text)) throw tooLarge();
  return parseJsonObject(text);
}

function parquetRecords<Field extends string>(
  table: ParquetTable,
  schema: Schema<Field, unknown>,
  file: FileContext,
): Records<Field> {
  const columns = schema.columnsOf(table.columns, file);
  const source = table.rows([...new Set(columns.map(([, place]) => table.columns[place]!))]);
  const fieldsOf = (cells: Readonly<Record<string, unknown>>): FileRecord<Field>['fields'] => {
    const fields = schema.blank();
    for (const [field, place] of columns) {
      const cell = (fields[field] = cells[table.columns[place]!]);
      if (typeof cell === 'string' && isTooLarge(cell)) return tooLarge();
    }
    return fields;
  };
  async function* chunks(): Chunks<FileRecord<Field>[]> {
    for await (const rows of source) yield rows.map((row) => Object.assign(row, { fields: fieldsOf(row.cells) }));
  }
  return { format: 'Parquet', hasFields: () => true, chunks: chunks(), close: () => source.return() };
}
