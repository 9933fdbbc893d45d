import { MAX_EVENT_BYTES, Rejection } from '../../errors.js';
import { deadLetter, withheldLetter, type DeadLetter } from '../../pipeline/dead-letter.js';
import type { Batch } from '../../pipeline/ports.js';
import type { RejectedInput } from '../../pregel/peers.js';
import type { InputTopic } from '../job.js';
import type { Fetched, Position, ReadRecord } from '../ports.js';
import { positionAt, Positions } from '../positions.js';

export interface InputItem<Input> {
  readonly input: InputTopic<Input>;
  readonly partition: number;
  readonly record: ReadRecord;
}

export interface InputBatch<Input> extends Batch<InputItem<Input>> {
  /** The new position of each partition that the batch advances, perhaps only past markers and aborted records. */
  readonly positions: readonly Position[];
}

/** The queue also counts as full at this many bytes, which bounds memory when records are large. */
const MAX_BYTES = 32 * 2 ** 20;

export function decodeItem<Input>({ input, partition, record }: InputItem<Input>): Input | Input[] | undefined {
  if (input.rejected?.some((rejected) => rejected.offset === record.offset && rejected.partition === partition))
    throw new Rejection('rejected_by_operator', 'The record was named in --reject, and has not been applied.');
  return input.decode(record);
}

export function deadLetterOf({ items }: InputBatch<unknown>, rejection: RejectedInput): DeadLetter {
  const { input, partition, record } = items[rejection.index]!;
  const source = { topic: input.topic, partition, offset: record.offset };
  return input.isSecret ? withheldLetter(rejection, source) : deadLetter(rejection, source, record.value);
}

/** The rejected record's key, unless it is secret. It is cut, since one near Kafka's limit would leave no room for the letter. */
export function deadLetterKeyOf({ items }: InputBatch<unknown>, rejection: RejectedInput): Buffer | null {
  const { input, record } = items[rejection.index]!;
  return input.isSecret ? null : (record.key?.subarray(0, MAX_EVENT_BYTES) ?? null);
}

/** Input that has arrived and is in no epoch yet. Whoever fills it waits while it is full. */
export class InputQueue<Input> {
  private readonly fetches: Fetched[] = [];
  private readonly queued: Positions;
  /** How many records of the first fetch are in a batch already. */
  private taken = 0;
  private records = 0;
  private bytes = 0;

  constructor(
    private readonly inputs: readonly InputTopic<Input>[],
    from: readonly Position[],
    private readonly size: { readonly current: number },
  ) {
    this.queued = new Positions(from);
  }

  get isEmpty(): boolean {
    return this.fetches.length === 0;
  }

  get isFull(): boolean {
    return this.records >= this.size.current || this.bytes >= MAX_BYTES;
  }

  /** Where the next record lies. */
  get first(): Position | undefined {
    for (const [at, fetched] of this.fetches.entries()) {
      const record = fetched.records[at === 0 ? this.taken : 0];
      if (record !== undefined) return positionAt(fetched, record.offset);
    }
    return undefined;
  }

  add(fetches: readonly Fetched[]): void {
    for (const fetched of fetches) {
      if (fetched.nextOffset === this.queued.offsetOf(fetched)) continue;
      this.queued.set(positionAt(fetched, fetched.nextOffset));
      this.fetches.push(fetched);
      this.records += fetched.records.length;
      for (const { value } of fetched.records) this.bytes += value?.length ?? 0;
    }
  }

  /** The batch ends before the first record that `admits` refuses. `taken` says how many it has so far. */
  take(admits?: (record: Position, taken: number) => boolean): InputBatch<Input> {
    const items: InputItem<Input>[] = [];
    const positions = new Positions();
    while (this.fetches.length > 0 && items.length < this.size.current) {
      const fetched = this.fetches[0]!;
      const { records, partition } = fetched;
      const input = this.inputs.find(({ topic }) => topic === fetched.topic)!;
      while (this.taken < records.length && items.length < this.size.current) {
        const record = records[this.taken]!;
        if (admits?.(positionAt(fetched, record.offset), items.length) === false) break;
        this.taken++;
        items.push({ input, partition, record });
        this.bytes -= record.value?.length ?? 0;
      }
      const offset = records[this.taken]?.offset ?? fetched.nextOffset;
      positions.set({ ...positionAt(fetched, offset), leaderEpoch: fetched.leaderEpoch });
      if (this.taken < records.length) break;
      this.fetches.shift();
      this.taken = 0;
    }
    this.records -= items.length;
    return { items, positions: [...positions] };
  }
}
