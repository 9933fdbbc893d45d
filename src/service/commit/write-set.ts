import type { Scratch } from '../../pregel/spill/scratch.js';
import { Spool } from '../../pregel/spill/spool.js';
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
/** About what a record takes on the heap besides its key and value. */
const RECORD_BYTES = 100;

export function changelogOnly({ topics }: ServedJob, partition: number, ...records: NewRecord[]): WriteSet {
  return { partition, positions: [], writes: [{ topic: topics.changelog, partition, records }] };
}

/** Records on their way to one partition, of which only the first stay on the heap. */
export class RecordSpool extends Spool<NewRecord> {
  constructor(scratch: Scratch | undefined, share: number) {
    super(scratch, share, RECORD_PIECES);
  }

  add(record: NewRecord): void {
    this.push(record, bytesOf(record));
  }
}

const RECORD_PIECES = {
  encode: (records: readonly NewRecord[]): Buffer => encodeFields([], [{ records }]),
  decode(bytes: Buffer): NewRecord[] {
    const fields = new FieldReader(bytes);
    const records: NewRecord[] = [];
    while (!fields.isAtEnd) records.push(fields.record());
    return records;
  },
};

/** Names one part of a logged write set. */
export function writeSetLabel(epoch: number, partition: number, part: number): Label {
  return { epoch, step: part === 0 ? 'writes' : `writes ${part}`, sender: partition };
}

export function isWriteSetStep(step: Label['step']): boolean {
  return typeof step === 'string' && step.startsWith('writes');
}

/** Cuts a write set into smaller ones of about this size, which together are the same. There is at least one. */
export function* partsOf(writeSet: WriteSet, partBytes: number): Generator<WriteSet> {
  const { partition } = writeSet;
  let { positions } = writeSet;
  let writes: PartitionRecords[] = [];
  let bytes = 0;
  for (const to of writeSet.writes) {
    let records: NewRecord[] = [];
    writes.push({ ...to, records });
    for (const record of to.records) {
      if (bytes >= partBytes) {
        yield { partition, positions, writes };
        [positions, records, bytes] = [[], [], 0];
        writes = [{ ...to, records }];
      }
      records.push(record);
      bytes += bytesOf(record);
    }
  }
  yield { partition, positions, writes };
}

/** Encodes a write set as length-prefixed fields: a head in JSON, and then every record's key and value. */
export function encodeWriteSet({ partition, writes, positions }: WriteSet): Buffer {
  const head: Head = { partition, positions, writes: writes.map((to) => [to.topic, to.partition, to.records.length]) };
  return encodeFields([JSON.stringify(head)], writes);
}

export function decodeWriteSet(bytes: Buffer): WriteSet {
  const fields = new FieldReader(bytes);
  const head = JSON.parse(fields.next()!.toString()) as Head;
  const writes = head.writes.map(([topic, partition, length]) => ({
    topic,
    partition,
    records: Array.from({ length }, () => fields.record()),
  }));
  return { ...head, writes };
}

function bytesOf({ key, value }: NewRecord): number {
  return RECORD_BYTES + (key?.length ?? 0) + (value?.length ?? 0);
}

function encodeFields(first: readonly Field[], writes: readonly Pick<PartitionRecords, 'records'>[]): Buffer {
  const fields = [...first];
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

class FieldReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get isAtEnd(): boolean {
    return this.at === this.bytes.length;
  }

  next(): Buffer | null {
    const length = this.bytes.readInt32BE(this.at);
    this.at += LENGTH_BYTES;
    return length === NULL_LENGTH ? null : this.bytes.subarray(this.at, (this.at += length));
  }

  record(): NewRecord {
    return { key: this.next(), value: this.next() };
  }
}

function copy(field: string | Uint8Array, target: Buffer, at: number): number {
  if (typeof field === 'string') return target.write(field, at);
  target.set(field, at);
  return field.length;
}
