import { crc32c } from '@node-rs/crc32';
import type { NewRecord } from '../../service/ports.js';
import { AT, ATTRIBUTE, MAGIC } from './batch-layout.js';

/** Well below a topic's default limit of 1 MiB. A larger record gets a batch to itself. */
export const BATCH_BYTES = 512 * 1024;

export interface ProducerIdentity {
  readonly transactionalId: string | null;
  readonly producerId: string;
  readonly producerEpoch: number;
}

/** Encodes as many records, from `from` on, as fit one batch. */
export function encodeBatch(
  records: readonly NewRecord[],
  from: number,
  producer: ProducerIdentity,
  firstSequence: number,
  maxBytes = BATCH_BYTES,
): { bytes: Buffer; count: number } {
  const fieldLengths: number[] = [];
  let size: number = AT.records;
  let count = 0;
  for (; from + count < records.length; count++) {
    const { key, value } = records[from + count]!;
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    const body = bodySize(count, keyLength, valueLength);
    const grown = size + varintSize(body) + body;
    if (count > 0 && grown > maxBytes) break;
    size = grown;
    fieldLengths.push(keyLength, valueLength);
  }

  const bytes = Buffer.allocUnsafe(size);
  for (let index = 0, at: number = AT.records; index < count; index++) {
    const { key, value } = records[from + index]!;
    const keyLength = fieldLengths[2 * index]!;
    const valueLength = fieldLengths[2 * index + 1]!;
    at = writeVarint(bytes, at, bodySize(index, keyLength, valueLength));
    bytes[at++] = 0; // attributes
    bytes[at++] = 0; // timestamp delta
    at = writeVarint(bytes, at, index);
    at = writeField(bytes, at, key, keyLength);
    at = writeField(bytes, at, value, valueLength);
    bytes[at++] = 0; // header count
  }
  writeHeader(bytes, count, producer, firstSequence);
  return { bytes, count };
}

function writeHeader(bytes: Buffer, count: number, producer: ProducerIdentity, firstSequence: number): void {
  const now = BigInt(Date.now());
  bytes.writeBigInt64BE(0n, AT.baseOffset);
  bytes.writeInt32BE(bytes.length - AT.leaderEpoch, AT.length);
  bytes.writeInt32BE(-1, AT.leaderEpoch);
  bytes.writeInt8(MAGIC, AT.magic);
  bytes.writeInt16BE(producer.transactionalId === null ? 0 : ATTRIBUTE.transactional, AT.attributes);
  bytes.writeInt32BE(count - 1, AT.lastOffsetDelta);
  bytes.writeBigInt64BE(now, AT.firstTimestamp);
  bytes.writeBigInt64BE(now, AT.maxTimestamp);
  bytes.writeBigInt64BE(BigInt(producer.producerId), AT.producerId);
  bytes.writeInt16BE(producer.producerEpoch, AT.producerEpoch);
  bytes.writeInt32BE(firstSequence, AT.firstSequence);
  bytes.writeInt32BE(count, AT.count);
  bytes.writeUInt32BE(crc32c(bytes.subarray(AT.attributes)), AT.checksum);
}

function lengthOf(field: NewRecord['key']): number {
  if (field === null) return -1;
  return typeof field === 'string' ? Buffer.byteLength(field) : field.length;
}

function bodySize(index: number, keyLength: number, valueLength: number): number {
  const fields = varintSize(keyLength) + Math.max(keyLength, 0) + varintSize(valueLength) + Math.max(valueLength, 0);
  return 3 + varintSize(index) + fields;
}

function writeField(bytes: Buffer, at: number, field: NewRecord['key'], length: number): number {
  const start = writeVarint(bytes, at, length);
  if (field === null) return start;
  if (typeof field === 'string') bytes.write(field, start);
  else bytes.set(field, start);
  return start + length;
}

function zigzag(value: number): number {
  return (value << 1) ^ (value >> 31);
}

function varintSize(value: number): number {
  let size = 1;
  for (let rest = zigzag(value) >>> 7; rest > 0; rest >>>= 7) size++;
  return size;
}

function writeVarint(bytes: Buffer, at: number, value: number): number {
  let rest = zigzag(value);
  for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}
