import type { Placement } from '../pregel/partition.js';
import { PAGE_SEPARATOR, type ScannableStorage, type Texts } from '../pregel/storage.js';
import type { Database } from './database.js';
import { damaged, explain } from './errors.js';
import { GRAPH_RANGE, graphKey, partitionRange, unseal, withoutPartition } from './layout.js';

/** Below this, a trip to the thread pool costs more than the reads. */
const MIN_ASYNC_READS = 8;
/** From here on, two threads share the reads. */
const MIN_SPLIT_READS = 128;
const SCAN_CHUNK = 2000;
/** classic-level's `getSync` can return another key's value when given a non-ASCII string. */
const BUFFER_KEY = { keyEncoding: 'buffer' };

/** The graph as it is on disk, which is only ever a whole, committed epoch. */
export class DiskGraph implements ScannableStorage {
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
      return this.open(key, this.database.getSync<Buffer, string>(diskKey, BUFFER_KEY));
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

  /** Each chunk has an iterator of its own: this LevelDB can revive old values if it compacts under a held snapshot. */
  async *scan(partition?: number): AsyncGenerator<[id: string, text: string][]> {
    const { gte, lt } = partition === undefined ? GRAPH_RANGE : partitionRange(partition);
    let start: { gte: string } | { gt: string } = { gte };
    for (;;) {
      const range = { ...start, lt, limit: SCAN_CHUNK, highWaterMarkBytes: 2 ** 20 };
      const entries: [string, string][] = await this.explained(this.database.iterator(range).all());
      if (entries.length === 0) return;
      start = { gt: entries.at(-1)![0] };
      yield entries
        .filter(([diskKey]) => !diskKey.includes(PAGE_SEPARATOR))
        .map(([diskKey, sealed]) => {
          const id = withoutPartition(diskKey);
          return [id, this.open(id, sealed)!];
        });
    }
  }

  private async fetch(keys: readonly string[]): Promise<Texts> {
    const values = await this.explained(this.database.getMany(keys.map((key) => this.keyOf(key))));
    return values.map((sealed, at) => this.open(keys[at]!, sealed));
  }

  private open(key: string, sealed: string | undefined): string | undefined {
    if (sealed === undefined) return undefined;
    const text = unseal(key, sealed);
    if (text === undefined) throw damaged(this.directory, `the vertex ${JSON.stringify(key)} fails its checksum`);
    return text;
  }

  private explained<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => Promise.reject(explain(this.directory, error)));
  }
}
