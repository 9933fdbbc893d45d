import type { Extent } from '../../spill.js';
import type { Scratch } from './scratch.js';

/** How a spool's items lie on disk. */
export interface PieceFormat<Item> {
  encode(items: readonly Item[]): Uint8Array;
  decode(bytes: Buffer): Item[];
}

const JSON_PIECES = {
  encode: (items: readonly unknown[]): Buffer => Buffer.from(JSON.stringify(items)),
  decode: <Item>(bytes: Buffer): Item[] => JSON.parse(bytes.toString()) as Item[],
};

/** A piece is written, and read back, in a few milliseconds. */
const MAX_PIECE_BYTES = 2 ** 20;

/**
 * A list that only grows, and is read in order, any number of times. Its first items stay on the heap, up to its share
 * of the epoch's budget, and the rest go to the scratch file in pieces. Without a scratch file, all stay.
 */
export class Spool<Item> implements Iterable<Item> {
  /** The first items. */
  readonly held: Item[] = [];
  length = 0;
  private room: number;
  private readonly pieceBytes: number;
  private readonly extents: Extent[] = [];
  /** The last items, which do not fill a piece yet. */
  private tail: Item[] = [];
  private tailBytes = 0;

  constructor(
    private readonly scratch?: Scratch,
    share = 1,
    private readonly format: PieceFormat<Item> = JSON_PIECES,
  ) {
    this.room = share * (scratch?.budgetBytes ?? Infinity);
    this.pieceBytes = Math.min(this.room, MAX_PIECE_BYTES);
  }

  get hasSpilled(): boolean {
    return this.length > this.held.length;
  }

  /** `bytes` is about what the item takes on the heap. */
  push(item: Item, bytes: number): void {
    this.length++;
    if ((this.room -= bytes) >= 0) return void this.held.push(item);
    this.tail.push(item);
    if ((this.tailBytes += bytes) < this.pieceBytes) return;
    this.extents.push(this.scratch!.append(this.format.encode(this.tail)));
    this.tail = [];
    this.tailBytes = 0;
  }

  /** The items after `held`, a piece at a time. */
  *spilled(): Generator<readonly Item[]> {
    for (const extent of this.extents) yield this.format.decode(this.scratch!.read(extent));
    if (this.tail.length > 0) yield this.tail;
  }

  [Symbol.iterator](): Iterator<Item> {
    // An array's own iterator is several times as fast as a generator.
    return this.hasSpilled ? this.all() : this.held.values();
  }

  private *all(): Generator<Item> {
    yield* this.held;
    for (const piece of this.spilled()) yield* piece;
  }
}
