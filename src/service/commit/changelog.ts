/** The records of the changelog. docs/workers.md describes them. */
import type { Write as GraphWrite } from '../../pregel/storage.js';
import { ChunkAssembler, split } from '../exchange/chunks.js';
import { changelogDamaged, unknownFormat } from '../errors.js';
import type { NewRecord, Position, ReadRecord, TopicPartition } from '../ports.js';

/** Version 2 can hold vertices that version 1 cannot read. `restore/migration.ts` takes a partition from one to the other. */
const FORMAT = 2;

/** The first record of each partition, stored under the key `origin`. A partition without it has lost its start. */
export interface ChangelogHeader {
  readonly program: string;
  readonly partitions: number;
  readonly inputs: readonly string[];
  readonly outputs: readonly (readonly [topic: string, topicId: string | null])[];
  /** Of the token key, if the graph's ids are tokens. */
  readonly keyFingerprint?: string | undefined;
}

/** A partition's epoch and input offsets. This record ends each transaction's writes to the partition. */
export interface Progress {
  /** The last epoch that wrote to this partition. */
  readonly epoch: number;
  readonly positions: readonly InputPosition[];
  /** How many keys of the graph were ever deleted here. It tells a reader whether it has missed a tombstone. */
  readonly deletions: number;
  /** The keys that are now in chunks, so that the chunks can be deleted when a value shrinks. */
  readonly chunked: readonly (readonly [key: string, chunks: number])[];
  /** Set in partition 0 only, when other workers have write sets in the epoch. */
  readonly decision: Decision | null;
  /** How many vertices the migration from format 1 has been through, or `all`. Format 1 itself lacks the field. */
  readonly migrated?: number | 'all';
  /** Set in partition 0 only, where a backfill began the changelog. */
  readonly backfill?: BackfillState | 'finished';
  /** Set in partition 0 only, while the changelog is being written anew from stores. */
  readonly isRewriting?: true | undefined;
}

/** What a backfill needs to carry on after a crash. */
export interface BackfillState {
  /** The range of the input topics that it takes. */
  readonly from: readonly Position[];
  readonly to: readonly InputPosition[];
  /** How many dead letters and entries of the store it has published, and their SHA-256. */
  readonly published: number;
  readonly digest: string;
}

export interface InputPosition extends Position {
  readonly topicId: string | null;
}

/** The leader's record that an epoch must be finished. It lists where the followers' write sets are logged. */
export interface Decision {
  readonly attempt: string;
  readonly writeSets: readonly LoggedWriteSet[];
}

export interface LoggedWriteSet {
  /** The graph partition that the write set is for. */
  readonly partition: number;
  /** The partition of the exchange, and the offsets there between which its records lie. */
  readonly log: number;
  readonly start: number;
  readonly end: number;
  /** In how many frames it is logged. Format 1 lacks the field, and has one. */
  readonly parts?: number;
}

/** A restore commits this record and then reads up to it, which shows that it has seen all that came before. */
export const MARKER: NewRecord = { key: 'marker', value: '' };

export function headerRecord(header: ChangelogHeader): NewRecord {
  return { key: 'origin', value: JSON.stringify({ format: FORMAT, ...header }) };
}

export function progressRecord(progress: Progress): NewRecord {
  return { key: 'progress', value: JSON.stringify({ format: FORMAT, ...progress }) };
}

/** The records for one partition's writes, and what they change in its progress. */
export function graphRecords(
  writes: readonly GraphWrite[],
  before: Progress,
  chunkBytes: number,
): Pick<Progress, 'deletions' | 'chunked'> & { records: NewRecord[] } {
  const records: NewRecord[] = [];
  const chunked = new Map(before.chunked);
  let { deletions } = before;
  for (const { key, value } of writes) {
    let count = 0;
    if (value === undefined) {
      records.push({ key: `v${key}`, value: null });
      deletions++;
    } else if (value.length * 3 <= chunkBytes || Buffer.byteLength(value) <= chunkBytes) {
      records.push({ key: `v${key}`, value: `=${value}` });
    } else {
      for (const chunk of split(Buffer.from(value), chunkBytes))
        records.push({ key: `c${count++}:${key}`, value: chunk });
      records.push({ key: `v${key}`, value: `#${count}` });
    }
    if (count === 0 && chunked.size === 0) continue;
    for (let stale = count; stale < (chunked.get(key) ?? 0); stale++)
      records.push({ key: `c${stale}:${key}`, value: null });
    if (count === 0) chunked.delete(key);
    else chunked.set(key, count);
  }
  return { records, deletions, chunked: [...chunked] };
}

/** What a reader has learnt of a changelog partition, apart from the graph. `origin` is the header's stored name. */
export interface PartitionState {
  readonly origin: ChangelogHeader | null;
  readonly progress: Progress | null;
  /** How many tombstones the reader has applied, or knows to lie before its offset. */
  readonly deletions: number;
}

const HEADER_KEY = Buffer.from('origin');
const VERTEX_TAG = 'v'.charCodeAt(0);
const CHUNK_TAG = 'c'.charCodeAt(0);
const WHOLE_TAG = '='.charCodeAt(0);

export function isHeaderRecord({ key }: ReadRecord): boolean {
  return key?.equals(HEADER_KEY) === true;
}

export function isGraphRecord({ key }: ReadRecord): boolean {
  return key?.[0] === VERTEX_TAG || key?.[0] === CHUNK_TAG;
}

/** Takes the graph's records, with chunked values made whole. Key and value still start with their tag. */
export interface GraphSink {
  add(key: Buffer, value: Buffer | null): void;
}

export const TAG_BYTES = 1;

/** Decodes one partition's records in order. It may start at any offset where an earlier decoder `isBetweenValues`. */
export class ChangelogDecoder {
  private pending: { readonly key: string; readonly chunks: ChunkAssembler } | undefined;
  /** Keys of which compaction has left only a part of an old value. A newer one must follow. */
  private readonly torn = new Set<string>();

  constructor(
    private readonly source: TopicPartition,
    public state: PartitionState,
  ) {}

  get isBetweenValues(): boolean {
    return this.pending === undefined && this.torn.size === 0;
  }

  /** Gives `graph` what the record changes in it. */
  decode({ key, value, offset }: ReadRecord, graph?: GraphSink): void {
    if (key?.[0] === CHUNK_TAG) return this.decodeChunk(key.toString(), value);
    if (key?.[0] === VERTEX_TAG) this.decodeVertex(key, value, graph);
    else this.decodeOther(String(key), String(value), offset);
    this.pending = undefined;
  }

  private decodeVertex(key: Buffer, value: Buffer | null, graph?: GraphSink): void {
    if (this.torn.size > 0) this.torn.delete(withoutTag(key));
    if (value === null) this.state = { ...this.state, deletions: this.state.deletions + 1 };
    if (value === null || value[0] === WHOLE_TAG) return graph?.add(key, value);
    const name = withoutTag(key);
    const bytes = this.pending?.key === name ? this.pending.chunks.join(Number(withoutTag(value))) : undefined;
    if (bytes === undefined) this.torn.add(name);
    else graph?.add(key, Buffer.concat([Buffer.of(WHOLE_TAG), bytes]));
  }

  private decodeChunk(name: string, value: Buffer | null): void {
    if (value === null) return;
    const colon = name.indexOf(':');
    const key = name.slice(colon + 1);
    if (this.pending?.key !== key) this.pending = { key, chunks: new ChunkAssembler() };
    this.pending.chunks.add(Number(name.slice(1, colon)), value);
  }

  private decodeOther(key: string, value: string, offset: number): void {
    const { topic, partition } = this.source;
    if (key === 'origin') this.state = { ...this.state, origin: this.parse<ChangelogHeader>(value) };
    else if (key === 'progress') this.state = { ...this.state, progress: this.parse<Progress>(value) };
    else if (key !== MARKER.key)
      throw changelogDamaged(topic, partition, `something else wrote the record at offset ${offset}`);
  }

  private parse<Value>(text: string): Value {
    const { format, ...value } = JSON.parse(text) as { format: unknown };
    if (format !== 1 && format !== FORMAT) throw unknownFormat(this.source.topic, format, FORMAT);
    return value as Value;
  }
}

function withoutTag(bytes: Buffer): string {
  return bytes.toString('utf8', TAG_BYTES);
}
