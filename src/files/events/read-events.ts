import { stat } from 'node:fs/promises';
import { Convention, type DateOrder, type DecimalMark, type FileStyle } from '../../decode/convention.js';
import { FieldNames, type ColumnMapping, type RawEvent } from '../../decode/field-names.js';
import { readEvent } from '../../decode/read-event.js';
import { quoted } from '../../decode/values.js';
import type { CardEvent } from '../../cards/event.js';
import { catchRejection, Rejection } from '../../errors.js';
import { deadLetter, type DeadLetter } from '../../pipeline/dead-letter.js';
import { unreadable } from '../failures.js';
import type { Chunks } from '../read/bytes.js';
import type { InputOptions } from '../read/input.js';
import type { SourceText } from '../read/lines.js';
import { hasStrayBytes, originalBytes } from '../read/text.js';
import { hasKind, openRecords, type FileRecord } from './records.js';

export interface EventFileOptions extends InputOptions {
  readonly column?: readonly ColumnMapping[] | undefined;
  readonly separator?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly warn: (message: string) => void;
}

/** One row of a file. */
export interface FileEvent {
  readonly file: string;
  readonly original: SourceText;
  readonly event: CardEvent | Rejection;
}

/** How far past a value that could be read two ways its column is searched for one that tells. */
const MAX_HELD_ROWS = 100_000;
/** The no-break space, £, ¥ and €, which in all Windows code pages are a space or a symbol, and no part of a number. */
const STRAY_SYMBOLS = /[\udca0\udca3\udca5\udc80]/gu;

/** Fails for a missing file or a bad header before any event is read. Pipes can be read only once, so they are left out. */
export async function checkEventFiles(files: readonly string[], options: EventFileOptions): Promise<void> {
  const quiet = { ...options, names: new FieldNames(options.column), warn: () => undefined, onRead: undefined };
  for (const file of files) {
    const status =
      file === '-' ? undefined : await stat(file).catch((cause) => Promise.reject(unreadable(file, cause)));
    if (!status?.isFile() && !status?.isDirectory()) continue;
    for await (const records of (await openRecords(file, quiet)).chunks) if (records.some(hasKind)) break;
  }
}

/** The rows of all the files in order, in chunks of any size. */
export async function* readEventFiles(files: readonly string[], options: EventFileOptions): Chunks<FileEvent[]> {
  const names = new FieldNames(options.column, (name) =>
    options.warn(`The field ${quoted(name)} is not used, and is ignored.`),
  );
  for (const file of files) {
    const { chunks, hasSemicolons } = await openRecords(file, { ...options, names });
    const decoder = new FileDecoder(file, {
      decimal: new Convention<DecimalMark>(options.decimal, hasSemicolons ? undefined : 'point'),
      dateOrder: new Convention<DateOrder>(options.dateOrder),
    });
    for await (const records of chunks) yield decoder.take(records);
    yield decoder.release();
  }
  for (const [field, name] of names.unusedMappings()) {
    options.warn(`--column names ${quoted(name)} for the ${field}, but no file has such a field.`);
  }
}

export function deadLetterOf(
  { file, original }: Pick<FileEvent, 'file' | 'original'>,
  cause: Pick<Rejection, 'code' | 'message'>,
): DeadLetter {
  return deadLetter(cause, { file, line: original.line }, originalBytes(original.text));
}

/** Holds rows back from the first value of a column that could be read two ways, until later ones have had their say. */
class FileDecoder {
  private held: FileRecord[] | undefined;
  private doubts = 0;
  private rowsToHold = 0;

  constructor(
    private readonly file: string,
    private readonly style: FileStyle,
  ) {}

  take(records: readonly FileRecord[]): FileEvent[] {
    let events: FileEvent[] = [];
    for (const record of records) {
      const event = this.decode(record);
      const doubts = Number(this.style.decimal.wasAsked) + Number(this.style.dateOrder.wasAsked);
      if (doubts > this.doubts) [this.doubts, this.held, this.rowsToHold] = [doubts, this.held ?? [], MAX_HELD_ROWS];
      if (this.held === undefined) events.push(event);
      else this.held.push(record);
      if (this.held !== undefined && --this.rowsToHold === 0) events = events.concat(this.release());
    }
    return events;
  }

  release(): FileEvent[] {
    const { held = [] } = this;
    this.held = undefined;
    // A row that a doubtful date rejected has yet to show its amount.
    for (const record of held) this.decode(record);
    return held.map((record) => this.decode(record));
  }

  private decode(original: FileRecord): FileEvent {
    const { raw } = original;
    let event = raw instanceof Rejection ? raw : catchRejection(() => readEvent(raw, this.style));
    if (event instanceof Rejection && !(raw instanceof Rejection)) event = this.despiteStrayBytes(raw, event);
    return { file: this.file, original, event };
  }

  private despiteStrayBytes(raw: RawEvent, cause: Rejection): CardEvent | Rejection {
    const { balance } = raw;
    if (typeof balance !== 'string' || !hasStrayBytes(balance)) return cause;
    const cleaned = balance.replace(STRAY_SYMBOLS, ' ');
    if (!hasStrayBytes(cleaned)) return catchRejection(() => readEvent({ ...raw, balance: cleaned }, this.style));
    return new Rejection(
      'bad_encoding',
      'The balance is not valid UTF-8. Name the encoding, as in --encoding windows-1252.',
    );
  }
}
