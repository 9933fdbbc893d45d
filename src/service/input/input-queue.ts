import { deadLetter, type DeadLetter } from '../../pipeline/dead-letter.js';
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
  /** The new position of each partition that the batch moves, which may be past markers and aborted records alone. */
  readonly positions: readonly Position[];
}

/** Large records fill a batch sooner. */
const MAX_BYTES = 32 * 2 ** 20;

export function decodeItem<Input>({ input, record }: InputItem<Input>): Input | undefined {
  return input.decode(record.value);
}

export function deadLetterOf({ items }: InputBatch<unknown>, rejection: RejectedInput): DeadLetter {
  const { input, partition, record } = items[rejection.index]!;
  return deadLetter(rejection, { topic: input.topic, partition, offset: record.offset }, record.value);
}

/** Input that has arrived and is in no epoch yet. Whoever fills it waits while it is full. */
export class InputQueue<Input> {
  private readonly pieces: Fetched[] = [];
  private readonly queued: Positions;
  /** Of the first piece. */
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
    return this.pieces.length === 0;
  }

  get isFull(): boolean {
    return this.records >= this.size.current || this.bytes >= MAX_BYTES;
  }

  add(pieces: readonly Fetched[]): void {
    for (const piece of pieces) {
      if (piece.nextOffset === this.queued.offsetOf(piece)) continue;
      this.queued.set(positionAt(piece, piece.nextOffset));
      this.pieces.push(piece);
      this.records += piece.records.length;
      for (const { value } of piece.records) this.bytes += value?.length ?? 0;
    }
  }

  take(): InputBatch<Input> {
    const items: InputItem<Input>[] = [];
    const positions = new Positions();
    while (this.pieces.length > 0 && items.length < this.size.current) {
      const piece = this.pieces[0]!;
      const { records, partition } = piece;
      const input = this.inputs.find(({ topic }) => topic === piece.topic)!;
      while (this.taken < records.length && items.length < this.size.current) {
        const record = records[this.taken++]!;
        items.push({ input, partition, record });
        this.bytes -= record.value?.length ?? 0;
      }
      positions.set(positionAt(piece, records[this.taken]?.offset ?? piece.nextOffset));
      if (this.taken < records.length) break;
      this.pieces.shift();
      this.taken = 0;
    }
    this.records -= items.length;
    return { items, positions: [...positions] };
  }
}
