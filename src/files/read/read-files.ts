// The one reader of files. A schema says what their rows hold.
import { ColumnFormat, type DigitTime, type FileFormats } from '../../decode/column-format.js';
import { CurrencySymbols } from '../../decode/currency-symbols.js';
import { NullMarkers } from '../../decode/null-markers.js';
import { counted } from '../../counted.js';
import { catchRejection, Rejection } from '../../errors.js';
import { deadLetter, withheldLetter, type DeadLetter } from '../../pipeline/dead-letter.js';
import { displayName, type Chunks } from '../source/bytes.js';
import type { SourceText } from '../source/lines.js';
import { listParts, withoutFolderValues, type NamedInput, type Part } from '../source/parts.js';
import { originalBytes } from '../source/text.js';
import type { FileRecord } from '../table/body.js';
import type { Schema } from '../table/schema.js';
import { IdWatch } from './id-watch.js';
import { Lookahead } from './lookahead.js';
import type { ReadOptions } from './options.js';
import { openRecords } from './records.js';
import { discreet, discreetError } from './secrecy.js';

/** One row of a file. */
export interface FileRow<Event> {
  readonly file: string;
  readonly original: SourceText;
  event: Event | Rejection;
  /** Keeps the original out of a dead letter. */
  readonly isSecret: boolean;
}

/** A row while it is read. Its event is set once it has been decoded, and again if later rows show a column's format. */
interface OpenRow<Field extends string, Event> extends FileRow<Event> {
  readonly original: FileRecord<Field>;
}

/** What one run keeps from file to file. */
interface Run<Field extends string, Event> {
  readonly schema: Schema<Field, Event>;
  readonly options: ReadOptions;
  readonly symbols: CurrencySymbols;
}

const SAMPLE_ROWS = 100;

/**
 * Finds the files that the paths stand for, and fails now for a missing one or a bad header, before anything is written.
 * A pipe is left unchecked, since it can be read only once.
 */
export async function checkFiles<Field extends string>(
  paths: readonly string[],
  schema: Schema<Field, unknown>,
  options: ReadOptions,
): Promise<NamedInput[]> {
  const quiet = { ...options, warn: () => undefined, onRead: undefined };
  const inputs: NamedInput[] = [];
  try {
    for (const path of paths) inputs.push(await listParts(path));
    for (const part of inputs.flatMap(({ parts }) => parts).filter(({ bytes }) => bytes !== null)) {
      const records = await openRecords(part, schema, quiet);
      if (!records.hasFields())
        for await (const chunk of records.chunks) if (chunk.length > 0 && records.hasFields()) break;
      await records.close();
    }
    return inputs;
  } catch (error) {
    throw discreetError(error, options);
  }
}

/** The rows of all the inputs in order, in chunks of any size. */
export async function* readFiles<Field extends string, Event>(
  inputs: readonly NamedInput[],
  schema: Schema<Field, Event>,
  options: ReadOptions,
): Chunks<FileRow<Event>[]> {
  const run = { schema, options: discreet(options), symbols: new CurrencySymbols(options.currencySymbol) };
  const watch = new IdWatch();
  try {
    for (const input of inputs) {
      for await (const rows of readInput(input, run)) {
        for (const { event, file, original } of rows) {
          if (!(event instanceof Rejection))
            watch.see(schema.idOf(event), schema.linkedIdOf(event), file, original.line);
        }
        yield rows;
      }
    }
  } catch (error) {
    throw discreetError(error, options);
  }
  for (const warning of watch.conclude()) run.options.warn(warning);
}

export function deadLetterOf(
  { file, original, isSecret }: FileRow<unknown>,
  cause: Pick<Rejection, 'code' | 'message'>,
): DeadLetter {
  const source = { file, line: original.line };
  return isSecret ? withheldLetter(cause, source) : deadLetter(cause, source, originalBytes(original.text));
}

/** The parts of a folder are one table, so what one shows of a column's format holds for the others. */
async function* readInput<Field extends string, Event>(
  input: NamedInput,
  run: Run<Field, Event>,
): Chunks<FileRow<Event>[]> {
  const { schema, options } = run;
  const { isSecret = false } = options;
  let lookahead: Lookahead<OpenRow<Field, Event>> | undefined;
  let [rowCount, format] = [0, ''];
  let hadHeader = false;
  for (const part of input.parts) {
    const opened = await openRecords(part, schema, options);
    if (hadHeader && opened.hasHeader === false) {
      const advice = 'If they are in another order, give each part the header.';
      options.warn(
        `${displayName(part.path)} has no header, unlike the part before it, so its columns go by their places. ${advice}`,
      );
    }
    hadHeader = opened.hasHeader ?? hadHeader;
    const file = isSecret ? withoutFolderValues(part.path) : part.path;
    const addFolderFields = folderFieldsOf(part, schema);
    for await (const records of opened.chunks) {
      if (records.length === 0) continue;
      if (addFolderFields !== undefined) records.forEach(addFolderFields);
      lookahead ??= decoderOf(records, opened.hasSemicolons, run);
      [rowCount, format] = [rowCount + records.length, opened.format];
      yield lookahead.push(records.map((original) => ({ file, original, event: undefined as Event, isSecret })));
    }
  }
  const name = displayName(input.path);
  if (lookahead === undefined) return options.warn(`There are no ${schema.noun} in ${name}.`);
  yield lookahead.flush();
  const files = input.isFolder ? `${counted(input.parts.length, 'file')} in the folder ${name}` : name;
  options.inform?.(`Read ${counted(rowCount, 'row')} from ${files}, as ${format}.`);
}

function decoderOf<Field extends string, Event>(
  first: readonly FileRecord<Field>[],
  hasSemicolons: boolean | undefined,
  { schema, options, symbols }: Run<Field, Event>,
): Lookahead<OpenRow<Field, Event>> {
  const formats: FileFormats = {
    decimal: new ColumnFormat(options.decimal, hasSemicolons ? undefined : 'point'),
    dateOrder: new ColumnFormat(options.dateOrder),
    digitTime: new ColumnFormat<DigitTime>(undefined),
    nulls: new NullMarkers(options),
    symbols,
  };
  const sample = first.slice(0, SAMPLE_ROWS).flatMap(({ fields }) => (fields instanceof Rejection ? [] : [fields]));
  const decode = schema.decoder(formats, sample, options.warn);
  const decodeRow = (row: OpenRow<Field, Event>): void => {
    const { fields } = row.original;
    row.event = fields instanceof Rejection ? fields : catchRejection(() => decode(fields));
  };
  return new Lookahead(formats, decodeRow, ({ original }) => original.text.length);
}

/** Gives a record the fields that its file's folders name, unless it has them itself. */
function folderFieldsOf<Field extends string>(
  { folderColumns }: Part,
  schema: Schema<Field, unknown>,
): ((record: FileRecord<Field>) => void) | undefined {
  const given = [...folderColumns].flatMap(([name, value]) => {
    const field = schema.fieldNamed(name);
    return field === undefined ? [] : [[field, value] as const];
  });
  if (given.length === 0) return undefined;
  return ({ fields }) => {
    if (!(fields instanceof Rejection))
      for (const [field, value] of given) if (fields[field] === undefined) fields[field] = value;
  };
}
