import { stat } from 'node:fs/promises';
import { ColumnFormat, type DateOrder, type DecimalMark, type FileFormats } from '../../decode/column-format.js';
import { FieldNames, type ColumnMapping, type RawEvent } from '../../decode/field-names.js';
import { futureCheck, type FutureCheck } from '../../decode/future.js';
import { readEvent } from '../../decode/read-event.js';
import { quoted } from '../../decode/values.js';
import type { CardEvent } from '../../cards/event.js';
import { CardgraphError, catchRejection, Rejection, UsageError } from '../../errors.js';
import { deadLetter, withheldLetter, type DeadLetter } from '../../pipeline/dead-letter.js';
import { unreadable } from '../failures.js';
import type { Chunks } from '../source/bytes.js';
import type { InputOptions } from '../source/input.js';
import type { SourceText } from '../source/lines.js';
import { hasInvalidUtf8, notUtf8, originalBytes } from '../source/text.js';
import { isTransferOrBalance, openRecords, type FileRecord } from './records.js';
import { tokenisedRows } from './tokenised-rows.js';
import type { TokenKey } from '../../decode/tokens/token-key.js';
import { withholdInput } from '../../mask.js';

export interface EventFileOptions extends InputOptions {
  readonly column?: readonly ColumnMapping[] | undefined;
  readonly separator?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly futureMarginDays?: number | undefined;
  /** The key that was read from that file. With one, no message or dead letter quotes the input. */
  readonly tokenKeyFile?: TokenKey | undefined;
  readonly warn: (message: string) => void;
}

/** One row of a file. */
export interface FileEvent {
  readonly file: string;
  readonly original: SourceText;
  event: CardEvent | Rejection;
  /** Keeps the original out of a dead letter. */
  readonly isSecret: boolean;
}

/** How many rows after an ambiguous value are buffered while the format of its column is inferred. */
const MAX_BUFFERED_ROWS = 100_000;
/** The no-break space, £, ¥ and € as bytes of a Windows code page. They are never digits, so they can be dropped. */
const CODE_PAGE_SYMBOLS = /[\udca0\udca3\udca5\udc80]/gu;

/** Fails early for a missing file or a bad header. Pipes are skipped, since they can be read only once. */
export async function checkEventFiles(files: readonly string[], options: EventFileOptions): Promise<void> {
  const quiet = { ...options, names: new FieldNames(options.column), warn: () => undefined, onRead: undefined };
  for (const file of files) {
    const status =
      file === '-' ? undefined : await stat(file).catch((cause) => Promise.reject(unreadable(file, cause)));
    if (!status?.isFile() && !status?.isDirectory()) continue;
    try {
      for await (const records of (await openRecords(file, quiet)).chunks) if (records.some(isTransferOrBalance)) break;
    } catch (error) {
      throw options.tokenKeyFile === undefined ? error : withoutInput(error);
    }
  }
}

/** The rows of all the files in order, in chunks of any size. With a key, their events have tokens. */
export function readEventFiles(files: readonly string[], options: EventFileOptions): Chunks<FileEvent[]> {
  return tokenisedRows(readUntokenised(files, options), options.tokenKeyFile ?? null, options.warn);
}

/** The same rows with their cards, also where there is a key. Those may go to the input topics, and nowhere else. */
export async function* readUntokenised(files: readonly string[], options: EventFileOptions): Chunks<FileEvent[]> {
  if (options.tokenKeyFile === undefined) return yield* readRows(files, options);
  try {
    yield* readRows(files, { ...options, warn: (message) => options.warn(withholdInput(message)) });
  } catch (error) {
    throw withoutInput(error);
  }
}

function withoutInput(error: unknown): unknown {
  // A usage error quotes only options, and must keep its exit code.
  if (error instanceof UsageError) return error;
  return error instanceof CardgraphError ? new CardgraphError(error.code, withholdInput(error.message)) : error;
}

async function* readRows(files: readonly string[], options: EventFileOptions): Chunks<FileEvent[]> {
  const names = new FieldNames(options.column, (name) =>
    options.warn(`The field ${quoted(name)} is not used, and is ignored.`),
  );
  for (const file of files) {
    const { chunks, hasSemicolons } = await openRecords(file, { ...options, names });
    const decoder = new FileDecoder(file, options.tokenKeyFile !== undefined, futureCheck(options.futureMarginDays), {
      decimal: new ColumnFormat<DecimalMark>(options.decimal, hasSemicolons ? undefined : 'point'),
      dateOrder: new ColumnFormat<DateOrder>(options.dateOrder),
    });
    for await (const records of chunks) yield decoder.push(records);
    yield decoder.flush();
  }
  for (const [field, name] of names.unusedMappings()) {
    options.warn(`--column names ${quoted(name)} for the ${field}, but no file has such a field.`);
  }
}

export function deadLetterOf(
  { file, original, isSecret = false }: Pick<FileEvent, 'file' | 'original'> & Partial<Pick<FileEvent, 'isSecret'>>,
  cause: Pick<Rejection, 'code' | 'message'>,
): DeadLetter {
  const source = { file, line: original.line };
  return isSecret ? withheldLetter(cause, source) : deadLetter(cause, source, originalBytes(original.text));
}

/** Decodes a file's rows. After an ambiguous amount or date it buffers them, as later rows may show the format. */
class FileDecoder {
  private buffered: FileRecord[] | undefined;
  private ambiguousColumns = 0;
  private rowsToBuffer = 0;

  constructor(
    private readonly file: string,
    private readonly isSecret: boolean,
    private readonly checkFuture: FutureCheck,
    private readonly formats: FileFormats,
  ) {}

  push(records: readonly FileRecord[]): FileEvent[] {
    let events: FileEvent[] = [];
    for (const record of records) {
      const event = this.decode(record);
      const ambiguous =
        Number(this.formats.decimal.hasAmbiguousValue) + Number(this.formats.dateOrder.hasAmbiguousValue);
      if (ambiguous > this.ambiguousColumns) {
        this.ambiguousColumns = ambiguous;
        this.buffered ??= [];
        this.rowsToBuffer = MAX_BUFFERED_ROWS;
      }
      if (this.buffered === undefined) events.push(event);
      else this.buffered.push(record);
      if (this.buffered !== undefined && --this.rowsToBuffer === 0) events = events.concat(this.flush());
    }
    return events;
  }

  flush(): FileEvent[] {
    const { buffered = [] } = this;
    this.buffered = undefined;
    // A first pass only infers formats: a row that was rejected for an ambiguous date has not yet shown its amount.
    for (const record of buffered) this.decode(record);
    return buffered.map((record) => this.decode(record));
  }

  private decode(original: FileRecord): FileEvent {
    const { raw } = original;
    let event = raw instanceof Rejection ? raw : catchRejection(() => this.read(raw));
    if (event instanceof Rejection && !(raw instanceof Rejection)) event = this.retryWithoutSymbols(raw, event);
    return { file: this.file, original, event, isSecret: this.isSecret };
  }

  private read(raw: RawEvent): CardEvent {
    return this.checkFuture(readEvent(raw, this.formats));
  }

  private retryWithoutSymbols(raw: RawEvent, cause: Rejection): CardEvent | Rejection {
    const { balance } = raw;
    if (typeof balance !== 'string' || !hasInvalidUtf8(balance)) return cause;
    const cleaned = balance.replace(CODE_PAGE_SYMBOLS, ' ');
    if (!hasInvalidUtf8(cleaned)) return catchRejection(() => this.read({ ...raw, balance: cleaned }));
    return notUtf8('balance');
  }
}
