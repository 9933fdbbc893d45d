import { forEachRow, readUint32, sizeOf, type Bucket } from './buckets.js';
import { Flag, Head } from './event-rows.js';
import { BUCKET_BITS } from './intake.js';
import { append, type Extent, type Spill } from '../spill.js';

export interface InternJob {
  readonly spill: Spill;
  readonly buckets: readonly Bucket[];
  /** One shared counter: how many cards have been given a number. */
  readonly cardCount: Int32Array;
  /** Shared. For each edge, this phase fills in the number of its source and then of its target. */
  readonly edges: Int32Array;
  /** About one card in so many is kept as a sample of the ids. */
  readonly sampleStep: number;
}

export interface Interned {
  /** By bucket: the number of each row's card, as 32-bit integers. */
  readonly numbers: Map<number, Extent>;
  readonly samples: string[];
}

/** The second phase: it gives each card a dense number. All rows that name a card are in one bucket, so no table is large. */
export function intern(job: InternJob, claimed: Iterable<number>): Interned {
  const result: Interned = { numbers: new Map(), samples: [] };
  for (const bucket of claimed) {
    const numbers = internBucket(job, job.buckets[bucket]!, result.samples);
    result.numbers.set(bucket, append(job.spill, new Uint8Array(numbers.buffer, 0, numbers.byteLength)));
  }
  return result;
}

function internBucket(
  { spill, cardCount, edges, sampleStep }: InternJob,
  bucket: Bucket,
  samples: string[],
): Int32Array {
  const table = new IdTable();
  const maxRows = Math.ceil(sizeOf(bucket) / Head.Card);
  const numbers = new Int32Array(maxRows);
  /** For each row, its place in `edges`, or -1. */
  const edgeEnds = new Int32Array(maxRows);
  let rows = 0;
  forEachRow(spill, bucket, (bytes, start) => {
    const hash = readUint32(bytes, start + Head.Key) >>> BUCKET_BITS;
    const from = start + Head.Card;
    const to = from + bytes[start + Head.CardLength]!;
    const known = table.size;
    numbers[rows] = table.numberOf(bytes, from, to, hash);
    if (table.size > known && hash % sampleStep === 0) samples.push(bytes.toString(undefined, from, to));
    const flags = bytes[start + Head.Flags]!;
    const edge = readUint32(bytes, start + Head.Edge);
    edgeEnds[rows++] = flags & Flag.Mention ? 2 * edge + 1 : flags & Flag.Target ? 2 * edge : -1;
  });

  const first = Atomics.add(cardCount, 0, table.size);
  for (let row = 0; row < rows; row++) {
    numbers[row]! += first;
    if (edgeEnds[row]! >= 0) edges[edgeEnds[row]!] = numbers[row]!;
  }
  return numbers.subarray(0, rows);
}

/** Numbers ids from 0 by their bytes, with open addressing. A hash only finds the slot: the bytes decide. */
class IdTable {
  size = 0;
  /** A slot holds an id's number plus one, or 0 if it is free. */
  private slots = new Int32Array(1024);
  private readonly hashes: number[] = [];
  /** The ids' bytes, end to end. Id `n` lies between `offsets[n]` and `offsets[n + 1]`. */
  private ids = new Uint8Array(16_384);
  private readonly offsets = [0];

  numberOf(bytes: Uint8Array, from: number, to: number, hash: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = hash & mask;
    for (; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const number = slots[slot]! - 1;
      if (this.hashes[number] === hash && this.isId(number, bytes, from, to)) return number;
    }
    slots[slot] = ++this.size;
    this.hashes.push(hash);
    this.keep(bytes, from, to);
    if (2 * this.size > slots.length) this.doubleSlots();
    return this.size - 1;
  }

  private isId(number: number, bytes: Uint8Array, from: number, to: number): boolean {
    const { ids } = this;
    let at = this.offsets[number]!;
    if (this.offsets[number + 1]! - at !== to - from) return false;
    for (let other = from; other < to; other++) if (ids[at++] !== bytes[other]) return false;
    return true;
  }

  private keep(bytes: Uint8Array, from: number, to: number): void {
    let end = this.offsets[this.offsets.length - 1]!;
    if (end + to - from > this.ids.length) {
      const larger = new Uint8Array(2 * this.ids.length);
      larger.set(this.ids);
      this.ids = larger;
    }
    const { ids } = this;
    for (let at = from; at < to; at++) ids[end++] = bytes[at]!;
    this.offsets.push(end);
  }

  private doubleSlots(): void {
    const slots = (this.slots = new Int32Array(2 * this.slots.length));
    const mask = slots.length - 1;
    this.hashes.forEach((hash, number) => {
      let slot = hash & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = number + 1;
    });
  }
}
