import { crc32c } from '@node-rs/crc32';
import type { ReadRecord } from '../../service/ports.js';
import { AT, ATTRIBUTE, MAGIC } from './batch-layout.js';
import { decompress } from './compression.js';
import type { FetchedBytes } from './fetch.js';
import { NO_EPOCH } from './epoch-end.js';
import { Pacer } from './pacer.js';

const ABORT_MARKER = 0;
/** About what a record's objects take on the heap. */
const RECORD_OVERHEAD_BYTES = 200;
/** Decoding a batch, however small, takes about as long as decoding this many bytes. */
const BATCH_COST_BYTES = 2048;

export interface Decoded {
  readonly records: ReadRecord[];
  readonly nextOffset: number;
  /** The leader epoch of all the batches that were read, if any was and it has one. */
  readonly leaderEpoch: number | undefined;
  /** The memory that the records hold on to. */
  readonly bytes: number;
}

/**
 * The committed records from `position` on. A producer's batches are aborted from the first offset that the broker
 * lists, up to that producer's next abort marker. It stops early at a new leader epoch, and once compressed batches
 * have grown to `maxBytes`.
 */
export async function decodeCommitted(
  { batches, aborted }: Pick<FetchedBytes, 'batches' | 'aborted'>,
  position: number,
  maxBytes: number,
  pacer = new Pacer(),
): Promise<Decoded> {
  // Brokers list aborted transactions in the order in which they ended.
  const notBegun = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const records: ReadRecord[] = [];
  let nextOffset = position;
  let leaderEpoch = NO_EPOCH;
  let inflatedBytes = 0;

  for (const batch of wholeBatches(batches)) {
    if (nextOffset > position && batch.readInt32BE(AT.leaderEpoch) !== leaderEpoch) break;
    leaderEpoch = batch.readInt32BE(AT.leaderEpoch);
    if (pacer.spend(BATCH_COST_BYTES)) await pacer.nextTurn();
    // The header keeps the last offset even when compaction has removed that record, or all of them.
    const lastOffset = readInt64(batch, AT.baseOffset) + batch.readInt32BE(AT.lastOffsetDelta);
    while (notBegun.length > 0 && notBegun.at(-1)!.firstOffset <= lastOffset) aborting.add(notBegun.pop()!.producerId);
    const attributes = batch.readInt16BE(AT.attributes);
    const isAborted =
      aborting.size > 0 &&
      (attributes & ATTRIBUTE.transactional) !== 0 &&
      aborting.has(batch.readBigInt64BE(AT.producerId));

    if (attributes & ATTRIBUTE.control) {
      if (isAborted && (await isAbortMarker(batch, pacer))) aborting.delete(batch.readBigInt64BE(AT.producerId));
    } else if (!isAborted) {
      inflatedBytes += await readRecords(batch, position, records, pacer);
    }
    nextOffset = Math.max(nextOffset, lastOffset + 1);
    if (inflatedBytes >= maxBytes && nextOffset > position) break;
  }
  const bytes = batches.length + inflatedBytes + records.length * RECORD_OVERHEAD_BYTES;
  return { records, nextOffset, leaderEpoch: leaderEpoch === NO_EPOCH ? undefined : leaderEpoch, bytes };
}

function* wholeBatches(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at + AT.leaderEpoch <= bytes.length;) {
    const end = at + AT.leaderEpoch + bytes.readInt32BE(at + AT.length);
    if (end > bytes.length) return;
    const batch = bytes.subarray(at, end);
    if (batch[AT.magic] !== MAGIC) throw new Error('a batch is in a message format older than Kafka 0.11');
    if (crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.checksum)) {
      throw new Error('a batch does not match its checksum');
    }
    yield batch;
    at = end;
  }
}

async function isAbortMarker(batch: Buffer, pacer: Pacer): Promise<boolean> {
  const markers: ReadRecord[] = [];
  await readRecords(batch, 0, markers, pacer);
  return markers[0]?.key?.readInt16BE(2) === ABORT_MARKER;
}

/** Adds the batch's records from `position` on to `records`, and returns the bytes that decompressing took. */
async function readRecords(batch: Buffer, position: number, records: ReadRecord[], pacer: Pacer): Promise<number> {
  const count = batch.readInt32BE(AT.count);
  if (count === 0) return 0;
  const attributes = batch.readInt16BE(AT.attributes);
  const baseOffset = readInt64(batch, AT.baseOffset);
  const firstTimestamp = readInt64(batch, AT.firstTimestamp);
  const appendTime = attributes & ATTRIBUTE.appendTime ? readInt64(batch, AT.maxTimestamp) : undefined;
  const codec = attributes & ATTRIBUTE.compression;
  const reader = new ByteReader(await decompress(codec, batch.subarray(AT.records)));
  for (let index = 0; index < count; index++) {
    const length = reader.varint();
    const end = reader.at + length;
    reader.at++; // attributes
    const createTime = firstTimestamp + reader.varint();
    const offset = baseOffset + reader.varint();
    if (offset >= position) {
      const key = reader.field();
      const value = reader.field();
      const headers = reader.bytes[reader.at] === 0 ? undefined : new RecordHeaders(reader.bytes, reader.at);
      records.push({ offset, timestampMs: appendTime ?? createTime, key, value, headers });
    }
    reader.at = end;
    if (pacer.spend(length + RECORD_OVERHEAD_BYTES)) await pacer.nextTurn();
  }
  return codec === 0 ? 0 : reader.bytes.length;
}

function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

/** A record's headers. They are parsed only when asked for, which is seldom. */
class RecordHeaders {
  constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
  ) {}

  get(name: string): Buffer | null | undefined {
    const reader = new ByteReader(this.bytes, this.start);
    let found: Buffer | null | undefined;
    for (let left = reader.varint(); left > 0; left--) {
      const [key, value] = [reader.field(), reader.field()];
      if (key?.toString() === name) found = value;
    }
    return found;
  }
}

class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  // Reads a zigzag varint. It multiplies instead of shifting, because a timestamp delta may exceed 32 bits.
  varint(): number {
    let zigzag = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++];
      if (byte === undefined) throw new Error('a batch ends within a record');
      zigzag += (byte & 0x7f) * scale;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
  }

  field(): Buffer | null {
    const length = this.varint();
    return length < 0 ? null : this.bytes.subarray(this.at, (this.at += length));
  }
}
