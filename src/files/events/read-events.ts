import type { CardEvent } from '../../cards/event.js';
import { FieldNames, type ColumnMapping } from '../../decode/field-names.js';
import { futureCheck } from '../../decode/future.js';
import type { TokenKey } from '../../decode/tokens/token-key.js';
import { quoted } from '../../decode/values.js';
import { unlessRejected } from '../../errors.js';
import type { Batch, EventReader } from '../../pipeline/ports.js';
import { batchesOf } from '../read/batches.js';
import { meterOf } from '../read/meter.js';
import type { ReadOptions } from '../read/options.js';
import { checkFiles, deadLetterOf, readFiles, type FileRow } from '../read/read-files.js';
import { discreet } from '../read/secrecy.js';
import type { Chunks } from '../source/bytes.js';
import type { NamedInput } from '../source/parts.js';
import { isPlace } from '../table/places.js';
import { eventSchema } from './schema.js';
import { tokenisedRows } from './tokenised-rows.js';

export interface EventFileOptions extends Omit<ReadOptions, 'isSecret' | 'onRead'> {
  readonly column?: readonly ColumnMapping[] | undefined;
  readonly futureMarginDays?: number | undefined;
  /** The key that was read from that file. With one, no message or dead letter quotes the input. */
  readonly tokenKeyFile?: TokenKey | undefined;
}

export type FileEvent = FileRow<CardEvent>;

/** Files of card events, whose headers have been checked. They can be read once. */
export class EventFiles implements EventReader<CardEvent, Batch<FileEvent>> {
  readonly shareRead: () => number | null;
  private readonly options: EventFileOptions & ReadOptions;

  private constructor(
    private readonly inputs: readonly NamedInput[],
    options: EventFileOptions & ReadOptions,
  ) {
    const { onRead, shareRead } = meterOf(inputs);
    this.shareRead = shareRead;
    this.options = { ...options, onRead };
  }

  /** Fails for a missing file or a bad header now, before anything is written. */
  static async open(paths: readonly string[], given: EventFileOptions): Promise<EventFiles> {
    const options = { ...given, isSecret: given.tokenKeyFile !== undefined };
    const schema = eventSchema(new FieldNames(options.column), futureCheck(options.futureMarginDays));
    return new EventFiles(await checkFiles(paths, schema, options), options);
  }

  /** The rows of all the files in order, in chunks of any size. With a key, their events have tokens. */
  rows(): Chunks<FileEvent[]> {
    return tokenisedRows(this.untokenisedRows(), this.options.tokenKeyFile ?? null, this.options.warn);
  }

  /** The same rows with their cards, also where there is a key. Those may go to the input topics, and nowhere else. */
  async *untokenisedRows(): Chunks<FileEvent[]> {
    const { options } = this;
    const { warn } = discreet(options);
    const names = new FieldNames(options.column, (name) =>
      warn(`The field ${quoted(name)} is not used, and is ignored.`),
    );
    yield* readFiles(this.inputs, eventSchema(names, futureCheck(options.futureMarginDays)), options);
    for (const [field, name] of names.unusedMappings()) {
      if (!isPlace(name)) warn(`--column names ${quoted(name)} for the ${field}, but no file has such a field.`);
    }
  }

  readonly batches: EventReader<CardEvent, Batch<FileEvent>>['batches'] = (size) => batchesOf(this.rows(), size);
  readonly decode = ({ event }: FileEvent): CardEvent => unlessRejected(event);
  readonly letterOf: EventReader<CardEvent, Batch<FileEvent>>['letterOf'] = ({ items }, rejection) =>
    deadLetterOf(items[rejection.index]!, rejection);
}
