import { EventEmitter } from 'node:events';
import type { Placement } from '../pregel/partition.js';
import { PAGE_SEPARATOR, type ScannableStorage, type StorageEvents, type Texts } from '../pregel/storage.js';
import type { Database } from './database.js';
import { damaged, explain } from './errors.js';
import { GRAPH_RANGE, graphKey, partitionRange, verifiedText, withoutPartition } from './layout.js';

/** Below this, a trip to the thread pool costs more than the reads. */
const MIN_ASYNC_READS = 8;
/** From here on, two threads share the reads. */
const MIN_SPLIT_READS = 128;
/** A closed iterator holds on to its last thousand entries until a full garbage collection, so there should be few. */
const ENTRIES_PER_ITERATOR = 4000;
/** What a caller decodes from a small chunk is garbage before the collector has to move it. */
const SCAN_CHUNK = 500;
/** classic-level's `getSync` can return another key's value when given a non-ASCII string. */
const BUFFER_KEY = { keyEncoding: 'buffer' };

/** The graph as it is on disk, which has only what was committed. */
export class DiskGraph implements ScannableStorage {
  /** Tells of each change once it can be read, for data that is derived from the graph. */
  readonly changes = new EventEmitter<StorageEvents>();
  /** Whether a large epoch is being written in many batches. A vertex and its pages may then be of different epochs. */
  isMidEpoch = false;

  constructor(
    private readonly database: Database,
    private readonly directory: string,
    private readonly partitions: number,
    private readonly placement?: Placement,
  ) {}

  keyOf(key: string): string {
    return graphKey(key, this.partitions, this.placement);
  }

  read(key: string): string | undefined {
    try {
      const diskKey = Buffer.from(this.keyOf(key));
      return this.verify(key, this.database.getSync<Buffer, string>(diskKey, BUFFER_KEY));
    } catch (error) {
      throw explain(this.directory, error);
    }
  }

  readMany(keys: readonly string[]): Texts | Promise<Texts> {
    if (keys.length < MIN_ASYNC_READS) return keys.map((key) => this.read(key));
    if (keys.length < MIN_SPLIT_READS) return this.fetch(keys);
    const half = keys.length >> 1;
    return Promise.all([this.fetch(keys.slice(0, half)), this.fetch(keys.slice(half))]).then(([a, b]) => a.concat(b));
  }

  /** Every vertex, in key order. */
  async *scan(partition?: number): AsyncGenerator<[id: string, text: string][]> {
    for await (const entries of this.entries(partition)) yield entries.filter(([key]) => !key.includes(PAGE_SEPARATOR));
  }

  /** Every vertex and page. */
  async *entries(partition?: number): AsyncGenerator<[key: string, text: string][]> {
    const { gte, lt } = partition === undefined ? GRAPH_RANGE : partitionRange(partition);
    let next = this.readRange({ gte, lt });
    for (let entries = await next; entries.length > 0; entries = await next) {
      // LevelDB's thread reads on while the caller works. The caller may leave before it needs the result.
      next = this.readRange({ gt: entries.at(-1)![0], lt });
      next.catch(() => undefined);
      for (let at = 0; at < entries.length; at += SCAN_CHUNK) {
        yield entries.slice(at, at + SCAN_CHUNK).map(([diskKey, stored]) => {
          const id = withoutPartition(diskKey);
          return [id, this.verify(id, stored)!];
        });
      }
    }
  }

  /** The first entries of a range, by an iterator of their own: a long-held snapshot can make this LevelDB revive old values. */
  private readRange(range: { gte?: string; gt?: string; lt: string }): Promise<[diskKey: string, stored: string][]> {
    const iterator = this.database.iterator({ ...range, limit: ENTRIES_PER_ITERATOR, highWaterMarkBytes: 2 ** 20 });
    return this.explained(iterator.all());
  }

  private async fetch(keys: readonly string[]): Promise<Texts> {
    const values = await this.explained(this.database.getMany(keys.map((key) => this.keyOf(key))));
    return values.map((stored, at) => this.verify(keys[at]!, stored));
  }

  private verify(key: string, stored: string | undefined): string | undefined {
    if (stored === undefined) return undefined;
    const text = verifiedText(key, stored);
    if (text === undefined) throw damaged(this.directory, `the vertex ${JSON.stringify(key)} fails its checksum`);
    return text;
  }

  private explained<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => Promise.reject(explain(this.directory, error)));
  }
}
