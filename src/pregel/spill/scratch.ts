import { getHeapStatistics } from 'node:v8';
import { CardgraphError } from '../../errors.js';
import { append, closeSpill, openSpill, readInto, spilledBytes, type Extent, type Spill } from '../../spill.js';

/**
 * The share of an epoch's budget that each of its parts may hold on the heap. They add up to more than 1, since the
 * vertices and messages are gone before the records are made.
 */
export const SHARE = { vertices: 1 / 2, messages: 1 / 4, writes: 1 / 16, outputs: 1 / 8, records: 1 / 4 } as const;

/** A quarter of the heap, which leaves room for a second epoch in flight, and for garbage. */
export const DEFAULT_EPOCH_BYTES = Math.floor(getHeapStatistics().heap_size_limit / 4);

/** One epoch's budget on the heap, and the file for what exceeds it. An epoch within its budget never opens the file. */
export class Scratch {
  private spill: Spill | undefined;
  private isClosed = false;

  constructor(
    private readonly directory: string,
    readonly budgetBytes = DEFAULT_EPOCH_BYTES,
  ) {}

  get spilledBytes(): number {
    return this.spill === undefined ? 0 : spilledBytes(this.spill);
  }

  append(bytes: Uint8Array): Extent {
    try {
      return append(this.open(), bytes);
    } catch (cause) {
      if (!(cause instanceof CardgraphError) || cause.code !== 'no_room') throw cause;
      const message = `A large epoch has filled the disk that holds ${this.directory}. Make room; what was committed is safe.`;
      throw new CardgraphError('store_full', message, { cause });
    }
  }

  read(extent: Extent): Buffer {
    const bytes = Buffer.allocUnsafe(extent[1]);
    readInto(this.open(), extent, bytes);
    return bytes;
  }

  close(): void {
    if (this.spill !== undefined && !this.isClosed) closeSpill(this.spill);
    this.isClosed = true;
  }

  private open(): Spill {
    if (this.isClosed) throw new Error("An epoch's scratch file was used after its end");
    return (this.spill ??= openSpill(this.directory, 0));
  }
}
