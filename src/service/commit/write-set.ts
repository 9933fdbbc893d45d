import type { Label } from '../exchange/frames.js';
import type { ServedJob } from '../job.js';
import type { NewRecord, Position, PartitionRecords } from '../ports.js';

/** All that one epoch commits for one graph partition. Whoever owns the partition can commit it, with no computing. */
export interface WriteSet {
  readonly partition: number;
  readonly writes: readonly PartitionRecords[];
  /** The input offsets to commit to the consumer group as well, for lag monitors. */
  readonly positions: readonly Position[];
}

interface Head extends Omit<WriteSet, 'writes'> {
  readonly writes: readonly (readonly [topic: string, partition: number, records: number])[];
}

type Field = NewRecord['key'];

const LENGTH_BYTES = 4;
const NULL_LENGTH = -1;

export function changelogOnly({ topics }: ServedJob, partition: number, ...records: NewRecord[]): WriteSet {
  return { partition, positions: [], writes: [{ topic: topics.changelog, partition, records }] };
}

export function writeSetLabel(epoch: number, partition: number): Label {
  return { epoch, step: 'writes', sender: partition };
}

/** Encodes a write set as length-prefixed fields: a head in JSON, and then every record's key and value. */
export function encodeWriteSet({ partition, writes, positions }: WriteSet): Buffer {
  const head: Head = { partition, positions, writes: writes.map((to) => [to.topic, to.partition, to.records.length]) };
  const fields: Field[] = [JSON.stringify(head)];
  for (const { records } of writes) for (const { key, value } of records) fields.push(key, value);

  const size = fields.reduce((sum, field) => sum + LENGTH_BYTES + (field === null ? 0 : Buffer.byteLength(field)), 0);
  const bytes = Buffer.allocUnsafe(size);
  let at = 0;
  for (const field of fields) {
    const length = field === null ? NULL_LENGTH : copy(field, bytes, at + LENGTH_BYTES);
    at = bytes.writeInt32BE(length, at) + Math.max(0, length);
  }
  return bytes;
}

export function decodeWriteSet(bytes: Buffer): WriteSet {
  let at = 0;
  const next = (): Buffer | null => {
    const length = bytes.readInt32BE(at);
    at += LENGTH_BYTES;
    return length === NULL_LENGTH ? null : bytes.subarray(at, (at += length));
  };
  const head = JSON.parse(next()!.toString()) as Head;
  const writes = head.writes.map(([topic, partition, length]) => ({
    topic,
    partition,
    records: Array.from({ length }, () => ({ key: next(), value: next() })),
  }));
  return { ...head, writes };
}

function copy(field: string | Uint8Array, target: Buffer, at: number): number {
  if (typeof field === 'string') return target.write(field, at);
  target.set(field, at);
  return field.length;
}
