import type { Placement } from '../pregel/partition.js';
import { DecodedSlot, type DecodedVertices, type Storage, type Texts, type Write } from '../pregel/storage.js';
import { Cache } from './cache.js';
import { awaitCompaction, isCompactionBehind } from './compaction.js';
import { destroyDatabase, openDatabase, type Database } from './database.js';
import { DiskGraph } from './disk-graph.js';
import { damaged, explain, unfinished } from './errors.js';
import { Journal, type Marks } from './journal.js';
import {
  checkpointKey,
  COMMIT_RANGE,
  commitKey,
  FORMAT_VERSION,
  partitionRange,
  withChecksum,
  verifiedText,
} from './layout.js';
import { checkPartitionCount, openManifest, writeManifest, type StoreIdentity, type Manifest } from './manifest.js';
import { writeRanges, type Range } from './write-ranges.js';

export const DEFAULT_CACHE_BYTES = 256 * 2 ** 20;
/** Beside the cache, decoded vertices may take this part of its size on the heap. */
const DECODED_SHARE = 1 / 4;

export interface StoreOptions extends StoreIdentity {
  readonly cacheBytes?: number | undefined;
  /** The program's own, if it has one. */
  readonly placement?: Placement | undefined;
}

/** By partition, a text that says how far it has come. Undefined removes it. */
export type Checkpoints = ReadonlyMap<number, string | undefined>;

/**
 * Writes a staged epoch to disk with its checkpoints, all or nothing. Call these in the order of staging, one at a time.
 * A large epoch calls `onProgress` as it goes.
 */
export type Persist = (checkpoints?: Checkpoints, onProgress?: () => void) => Promise<void>;

/**
 * The partitioned graph on LevelDB. An epoch's writes are first staged, so that the next epoch can build on them while
 * they are committed elsewhere, and then persisted. The store never opens with part of an epoch, or an uncommitted one.
 */
export class GraphStore implements Storage {
  /** The graph without what is only staged, and without the cache. */
  readonly committed: DiskGraph;
  readonly cacheStats = { hits: 0, misses: 0 };
  private readonly cache: Cache;
  private readonly decoded: DecodedSlot;
  private readonly journal: Journal;
  private lastStaged = 0;
  private lastPersisted = 0;
  private needsSync = false;
  /** Settles after all writes so far. They go one at a time, as each takes the next commit number. */
  private written: Promise<unknown> = Promise.resolve();
  private readonly drops = new Map<number, Promise<unknown>>();
  private readonly openedBehind: boolean;

  private constructor(
    private readonly database: Database,
    readonly directory: string,
    private manifest: Manifest,
    private commitCount: number,
    { cacheBytes = DEFAULT_CACHE_BYTES, placement }: StoreOptions,
  ) {
    this.committed = new DiskGraph(database, directory, manifest.partitions, placement);
    this.cache = new Cache(cacheBytes, commitCount === 0);
    this.decoded = new DecodedSlot(DECODED_SHARE * cacheBytes);
    this.journal = new Journal(database, directory, (writes, marks) => this.write(writes, marks));
    this.openedBehind = isCompactionBehind(database);
  }

  static async open(options: StoreOptions): Promise<GraphStore> {
    const { directory, create = true } = options;
    checkPartitionCount(options.partitions);
    const database = await openDatabase(directory, create);
    try {
      const manifest = await openManifest(database, options);
      if (!manifest.isBuilding) {
        const store = new GraphStore(
          database,
          directory,
          manifest,
          await readCommitCount(database, directory),
          options,
        );
        await store.journal.recover();
        return store;
      }
      if (!create) throw unfinished(directory);
    } catch (error) {
      await database.close();
      throw explain(directory, error);
    }
    // An interrupted build has committed nothing, so the store is as empty as it was before.
    await database.close();
    await destroyDatabase(directory);
    return GraphStore.open(options);
  }

  /** The store must be closed. */
  static destroy(directory: string): Promise<void> {
    return destroyDatabase(directory);
  }

  get partitions(): number {
    return this.manifest.partitions;
  }

  /** Whether no epoch was ever persisted. */
  get isNew(): boolean {
    return this.commitCount === 0;
  }

  get feed(): unknown {
    return this.manifest.feed;
  }

  get holdsTokens(): boolean {
    return this.manifest.keyFingerprint !== undefined;
  }

  get cachedBytes(): number {
    return this.cache.bytes;
  }

  setFeed(feed: unknown): Promise<void> {
    return this.amendManifest({ feed });
  }

  read(key: string): string | undefined {
    const cached = this.cached(key);
    return cached === undefined ? this.remember(key, this.committed.read(key)) : (cached ?? undefined);
  }

  readMany(keys: readonly string[]): Texts | Promise<Texts> {
    const places: number[] = [];
    const texts = keys.map((key, at) => {
      const cached = this.cached(key);
      if (cached === undefined) places.push(at);
      return cached ?? undefined;
    });
    if (places.length === 0) return texts;
    const complete = (fetched: Texts): Texts => {
      places.forEach((place, at) => (texts[place] = this.remember(keys[place]!, fetched[at])));
      this.cache.trim();
      return texts;
    };
    const fetched = this.committed.readMany(places.map((place) => keys[place]!));
    return Array.isArray(fetched) ? complete(fetched) : fetched.then(complete);
  }

  takeDecoded(): DecodedVertices | undefined {
    return this.decoded.take();
  }

  /**
   * Makes the writes visible to `read` and `readMany`. No read may be under way. `spilled` has the epoch's further
   * writes, if it was too large for memory. Nothing may then be read until it is persisted.
   */
  stage(writes: readonly Write[], decoded?: DecodedVertices, spilled?: Iterable<readonly Write[]>): Persist {
    const epoch = ++this.lastStaged;
    this.cache.stage(epoch, writes);
    this.decoded.keep(decoded);
    return async (checkpoints, onProgress) => {
      if (epoch !== this.lastPersisted + 1)
        throw new Error('An epoch was persisted out of order, or after its discarding');
      if (spilled === undefined) await this.write(writes, marksOf(checkpoints));
      else await this.writeLarge(writes, marksOf(checkpoints), spilled, onProgress);
      this.cache.persisted((this.lastPersisted = epoch));
    };
  }

  /** Forgets every epoch that is staged and not persisted. No read or write may be under way. */
  discardStaged(): void {
    if (this.lastPersisted === this.lastStaged) return;
    this.lastPersisted = this.lastStaged;
    this.clearCaches();
  }

  /** Writes what was committed earlier, past the cache. Nothing may be staged. */
  async restore(writes: readonly Write[], checkpoints?: Checkpoints): Promise<void> {
    this.clearCaches();
    await this.write(writes, marksOf(checkpoints));
  }

  /** Like `restore`, at any time, for partitions that no epoch reads before the next `restore`. */
  restoreStandby(writes: readonly Write[], checkpoints?: Checkpoints): Promise<void> {
    return this.write(writes, marksOf(checkpoints));
  }

  /** Fills a new store. Until `endBuild` it counts as unfinished: readers refuse it, and the next writer empties it. */
  async build(ranges: Iterable<Range>): Promise<void> {
    await this.amendManifest({ isBuilding: true });
    this.clearCaches();
    await this.explained(() => writeRanges(this.database, ranges));
  }

  async endBuild(checkpoints?: Checkpoints): Promise<void> {
    await this.write([], marksOf(checkpoints));
    await this.amendManifest({ isBuilding: undefined });
  }

  /** As the writes that are under way leave it. */
  async checkpoint(partition: number): Promise<string | undefined> {
    await this.written;
    const key = checkpointKey(partition);
    const stored = (await this.explained(() => this.database.get(key))) as string | undefined;
    if (stored === undefined) return undefined;
    const text = verifiedText(key, stored);
    if (text === undefined)
      throw damaged(this.directory, `the checkpoint of partition ${partition} fails its checksum`);
    return text;
  }

  /**
   * The checkpoint goes first, so that a half-dropped partition is never taken for whole. Epochs may run meanwhile, but
   * none may read the partition before the next `restore`. It also waits for an earlier drop of the partition.
   */
  async dropPartition(partition: number): Promise<void> {
    const forgotten = this.write([], [[checkpointKey(partition), undefined]]);
    const dropped = Promise.all([forgotten, this.drops.get(partition)]).then(() => {
      this.committed.changes.emit('dropped', partition);
      return this.explained(() => this.database.clear(partitionRange(partition)));
    });
    this.drops.set(partition, Promise.allSettled([dropped]));
    await dropped;
  }

  /** Also forces what was persisted from the operating system's buffers to the disk. */
  async close(): Promise<void> {
    await Promise.all([this.written, ...this.drops.values()]);
    this.committed.changes.emit('closed');
    try {
      if (!this.needsSync) return;
      await this.explained(() => writeManifest(this.database, this.manifest));
      if (this.openedBehind) await awaitCompaction(this.database);
    } finally {
      this.needsSync = false;
      await this.database.close();
    }
  }

  private async amendManifest(changes: Partial<Manifest>): Promise<void> {
    const manifest = { ...this.manifest, format: FORMAT_VERSION, ...changes };
    await this.explained(() => writeManifest(this.database, manifest));
    this.manifest = manifest;
  }

  private clearCaches(): void {
    this.cache.clear();
    this.decoded.keep(undefined);
  }

  private cached(key: string): string | null | undefined {
    const text = this.cache.get(key);
    if (text === undefined) this.cacheStats.misses++;
    else this.cacheStats.hits++;
    return text;
  }

  private remember(key: string, text: string | undefined): string | undefined {
    if (text !== undefined) this.cache.put(key, text);
    return text;
  }

  /** Other batches may go between the journal's, so that standby copies do not wait for all of a large epoch. */
  private async writeLarge(...epoch: Parameters<Journal['commit']>): Promise<void> {
    this.needsSync = false;
    this.committed.isMidEpoch = true;
    await this.explained(() => this.journal.commit(...epoch));
    this.committed.isMidEpoch = false;
    this.cache.clear();
  }

  /** Writes one batch, after those that were asked for before. */
  private write(writes: readonly Write[], marks: Marks): Promise<void> {
    const writing = this.written.then(async () => {
      if (writes.length === 0 && marks.length === 0 && !this.manifest.isBuilding) return;
      // After a failed write LevelDB refuses all others, and `close` should not fail on that account too.
      this.needsSync = false;
      if (this.manifest.format < FORMAT_VERSION) await this.amendManifest({});
      await this.explained(() => this.writeBatch(writes, marks));
      this.needsSync = true;
    });
    this.written = writing.catch(() => undefined);
    return writing;
  }

  private async writeBatch(writes: readonly Write[], marks: Marks): Promise<void> {
    const batch = this.database.batch();
    const put = (diskKey: string, key: string, text: string | undefined): unknown =>
      text === undefined ? batch.del(diskKey) : batch.put(diskKey, withChecksum(key, text));
    for (const { key, value } of writes) put(this.committed.keyOf(key), key, value);
    for (const [key, text] of marks) put(key, key, text);
    await batch
      .del(commitKey(this.commitCount))
      .put(commitKey(this.commitCount + 1), '')
      .write();
    this.commitCount++;
    this.committed.changes.emit('written', writes);
  }

  private async explained<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw explain(this.directory, error);
    }
  }
}

function marksOf(checkpoints: Checkpoints = new Map()): Marks {
  return Array.from(checkpoints, ([partition, text]) => [checkpointKey(partition), text]);
}

/**
 * Counts the batches ever written, and checks that none is missing, since LevelDB silently skips a damaged stretch of its
 * log. Each batch deletes the commit key of the one before and writes its own, so a skipped batch leaves two keys.
 */
async function readCommitCount(database: Database, directory: string): Promise<number> {
  const [key, stray] = await database.keys({ ...COMMIT_RANGE, limit: 2 }).all();
  if (key === undefined || stray !== undefined) throw damaged(directory, 'an epoch is missing from its history');
  return Number(key.slice(COMMIT_RANGE.gte.length));
}
