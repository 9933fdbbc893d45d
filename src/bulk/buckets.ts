import { append, readInto, type Extent, type Spill } from '../spill.js';

/** Rows that belong together, in the order in which each thread wrote them. An extent holds whole rows. */
export type Bucket = readonly Extent[];

const BUFFER_BYTES = 16 * 1024;

/** Every row starts with its own length. */
export const LENGTH_BYTES = 4;

/** Sorts rows into buckets. Each bucket has a small buffer, which goes to the spill when it is full. */
export class BucketWriter {
  /** The buffer that the last `reserve` chose. */
  buffer: Buffer = Buffer.alloc(0);
  /** Of all rows so far. */
  bytes = 0;
  private readonly buffers: (Buffer | undefined)[];
  private readonly ends: Uint32Array;
  private readonly buckets: Extent[][];

  constructor(
    private readonly spill: Spill,
    count: number,
  ) {
    this.buffers = new Array<undefined>(count).fill(undefined);
    this.ends = new Uint32Array(count);
    this.buckets = Array.from({ length: count }, () => []);
  }

  /** Makes room for a row of at most this size, and returns where it starts in `buffer`. `commit` must follow. */
  reserve(bucket: number, maxBytes: number): number {
    let buffer = this.buffers[bucket];
    if (buffer === undefined || this.ends[bucket]! + maxBytes > buffer.length) {
      this.flush(bucket);
      const size = Math.max(BUFFER_BYTES, maxBytes);
      if (buffer?.length !== size) buffer = this.buffers[bucket] = Buffer.allocUnsafeSlow(size);
    }
    this.buffer = buffer;
    return this.ends[bucket]!;
  }

  /** Ends the reserved row before `end`, and fills in its length. */
  commit(bucket: number, end: number): void {
    const start = this.ends[bucket]!;
    writeUint32(this.buffer, start, end - start);
    this.ends[bucket] = end;
    this.bytes += end - start;
  }

  finish(): Bucket[] {
    this.buckets.forEach((_, bucket) => this.flush(bucket));
    return this.buckets;
  }

  private flush(bucket: number): void {
    const end = this.ends[bucket]!;
    if (end > 0) this.buckets[bucket]!.push(append(this.spill, this.buffers[bucket]!.subarray(0, end)));
    this.ends[bucket] = 0;
  }
}

/** Joins what several threads wrote to the same buckets. */
export function mergeBuckets(byThread: readonly (readonly Bucket[])[]): Bucket[] {
  return byThread[0]!.map((_, bucket) => byThread.flatMap((buckets) => buckets[bucket]!));
}

export function sizeOf(bucket: Bucket): number {
  return bucket.reduce((sum, [, length]) => sum + length, 0);
}

export function readBucket(spill: Spill, bucket: Bucket): Buffer {
  const bytes = Buffer.allocUnsafeSlow(sizeOf(bucket));
  let at = 0;
  for (const extent of bucket) {
    readInto(spill, extent, bytes, at);
    at += extent[1];
  }
  return bytes;
}

/** Visits the rows of a bucket of any size, an extent at a time. The bytes are valid only during the call. */
export function forEachRow(spill: Spill, bucket: Bucket, visit: (bytes: Buffer, start: number) => void): void {
  let bytes = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  for (const extent of bucket) {
    const [, length] = extent;
    if (length > bytes.length) bytes = Buffer.allocUnsafeSlow(length);
    readInto(spill, extent, bytes);
    for (let start = 0; start < length; start += readUint32(bytes, start)) visit(bytes, start);
  }
}

// Buffer's own methods check their arguments, which costs more than the work.

export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
}
