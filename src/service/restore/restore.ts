import { ChangelogDecoder } from '../commit/changelog.js';
import type { ReadContext, RestoreContext } from '../context.js';
import { changelogDamaged } from '../errors.js';
import type { Fetched, Position } from '../ports.js';
import { positionAt, Positions } from '../positions.js';
import { readRange } from '../read-range.js';
import { RestoreBatcher, ENTRY_BYTES } from './batcher.js';
import { requireIntact } from './damage.js';
import { encodeCheckpoints, type Checkpoint, type ServiceStore } from './store.js';

const LOG_INTERVAL_MS = 2000;
/** The records of a small fetch are garbage before the collector has to move them, which makes them much cheaper. */
export const RESTORE_READER = { prefetchBytes: 2 ** 19 };

/** A restore uses only this much of a store. */
export interface RestorerContext extends Omit<RestoreContext, 'store'> {
  readonly store: Pick<ServiceStore, 'restore' | 'checkpoint' | 'dropPartition'>;
}

/** Drops partitions from a store, but only if the changelog can give them back. Fatal if it cannot. */
export async function dropPartitions(
  context: Pick<RestorerContext, keyof ReadContext | 'job' | 'store'>,
  partitions: readonly number[],
): Promise<void> {
  const { job, store, scope } = context;
  for (const partition of partitions) {
    if ((await store.checkpoint(partition)) !== undefined) await requireIntact(context, job.topics, [partition]);
    // Once the scope has ended, the next attempt may be using the partition.
    scope.signal.throwIfAborted();
    await store.dropPartition(partition);
  }
}

/** Brings some partitions of a store up to date with the changelog. It may be interrupted anywhere. */
export class Restorer {
  readonly checkpoints = new Map<number, Checkpoint>();

  constructor(private readonly context: RestorerContext) {}

  /** Starts a restore of the partitions in `ends`, and drops those that cannot be caught up. None of `stored` stays whole. */
  async begin(stored: ReadonlyMap<number, Checkpoint>, ends: readonly Position[]): Promise<void> {
    const { store, layout, clock } = this.context;
    for (const { topic, partition, offset } of ends) {
      const checkpoint = stored.get(partition);
      if (checkpoint === undefined) continue;
      if (checkpoint.offset > offset)
        throw changelogDamaged(topic, partition, `it had ${checkpoint.offset} offsets, and now ends at ${offset}`);
      // An old unfinished rebuild starts again: a value that it read may have a tombstone that has expired since.
      const ageMs = clock.nowMs() - (checkpoint.rebuildingSinceMs ?? Infinity);
      if (ageMs < layout.tombstoneRetentionMs / 2) this.checkpoints.set(partition, { ...checkpoint, isWhole: false });
    }
    await store.restore([], encodeCheckpoints([...stored].map(([at, each]) => [at, { ...each, isWhole: false }])));
    const unkept = ends.map(({ partition }) => partition).filter((at) => !this.checkpoints.has(at));
    await dropPartitions(this.context, unkept);
  }

  /** Applies the changelog up to these positions, each of which must be the end of a committed transaction. */
  async catchUp(ends: readonly Position[]): Promise<void> {
    if (ends.length === 0) return;
    await this.apply(await this.startsFor(ends), ends);
    const stale = ends.filter(({ partition }) => !this.finish(partition));
    await this.discardStale(stale.map(({ partition }) => partition));
    await this.catchUp(stale);
  }

  /** Where the reading of these partitions begins. */
  async startsFor(ends: readonly Position[]): Promise<Position[]> {
    const { kafka, job } = this.context;
    const ranges = await kafka.admin.logRanges(job.topics.changelog);
    for (const { partition } of ends) {
      if ((this.checkpoints.get(partition)?.offset ?? Infinity) < ranges[partition]!.logStart)
        await this.discard(partition, 'The store is older than the start of the changelog');
    }
    return ends.map((end) => this.startOf(end, ranges[end.partition]!.logStart));
  }

  decodersAt(from: readonly Position[]): Map<number, ChangelogDecoder> {
    return new Map(from.map((at) => [at.partition, new ChangelogDecoder(at, this.checkpoints.get(at.partition)!)]));
  }

  /** Adds a fetch to the batch, and moves its partition's checkpoint along. */
  decode(
    { partition, records, nextOffset: offset }: Fetched,
    decoder: ChangelogDecoder,
    batcher: RestoreBatcher,
  ): void {
    const { checkpoints } = this;
    for (const record of records) decoder.decode(record, batcher.graph);
    if (decoder.isBetweenValues)
      checkpoints.set(partition, { ...checkpoints.get(partition)!, ...decoder.state, offset });
  }

  /** Drops the partitions that `finish` has refused. */
  async discardStale(partitions: readonly number[]): Promise<void> {
    for (const partition of partitions)
      await this.discard(partition, 'The store has missed deletions that were compacted away');
  }

  /** Ends the restore, by marking every checkpoint as holding a whole epoch again. */
  async end(): Promise<void> {
    for (const [partition, checkpoint] of this.checkpoints)
      this.checkpoints.set(partition, { ...checkpoint, isWhole: true });
    await this.save();
  }

  private async discard(partition: number, reason: string): Promise<void> {
    await dropPartitions(this.context, [partition]);
    this.checkpoints.delete(partition);
    this.context.logger.warn({ partition }, `${reason}, so this partition is rebuilt`);
  }

  private startOf(end: Position, logStart: number): Position {
    const { partition } = end;
    const rebuildingSinceMs = this.context.clock.nowMs();
    const blank = { offset: logStart, origin: null, progress: null, deletions: 0, isWhole: false, rebuildingSinceMs };
    const checkpoint = this.checkpoints.get(partition) ?? blank;
    this.checkpoints.set(partition, checkpoint);
    return positionAt(end, checkpoint.offset);
  }

  private async apply(from: readonly Position[], ends: readonly Position[]): Promise<void> {
    const { checkpoints, context } = this;
    const report = this.reporter(from, ends);
    const batcher = new RestoreBatcher(context, checkpoints);
    try {
      for (const starts of passesOver(from, ends, context.settings.restoreBatchBytes / ENTRY_BYTES)) {
        await this.read(starts, ends, batcher, report);
        await batcher.flush();
      }
    } finally {
      await batcher.written;
    }
  }

  private async read(
    from: readonly Position[],
    ends: readonly Position[],
    batcher: RestoreBatcher,
    report: (reached: Position) => void,
  ): Promise<void> {
    const decoders = this.decodersAt(from);
    for await (const fetches of readRange(this.context, from, ends, RESTORE_READER)) {
      for (const fetched of fetches) {
        this.decode(fetched, decoders.get(fetched.partition)!, batcher);
        report(positionAt(fetched, fetched.nextOffset));
      }
      if (batcher.isFull) await batcher.flush();
    }
    for (const { topic, partition } of from) {
      if (!decoders.get(partition)!.isBetweenValues) throw changelogDamaged(topic, partition, 'a vertex lacks a chunk');
    }
  }

  /** Ends a partition's catch-up. Returns false if it missed a tombstone, and so may hold a deleted key. */
  finish(partition: number): boolean {
    const checkpoint = this.checkpoints.get(partition)!;
    const deletions = checkpoint.progress?.deletions ?? 0;
    if (checkpoint.rebuildingSinceMs === null) return checkpoint.deletions === deletions;
    this.checkpoints.set(partition, { ...checkpoint, deletions, rebuildingSinceMs: null });
    return true;
  }

  private reporter(from: readonly Position[], ends: readonly Position[]): (reached: Position) => void {
    const { monitor, logger, clock } = this.context;
    const positions = new Positions(from);
    const total = positions.distanceTo(ends);
    const rebuilt = from
      .map(({ partition }) => partition)
      .filter((at) => this.checkpoints.get(at)!.rebuildingSinceMs !== null);
    const action = rebuilt.length > 0 ? 'Restoring from the changelog' : 'Catching up on the changelog';
    let loggedMs = clock.nowMs();
    monitor.restore = { done: 0, total };
    logger.info({ ...monitor.restore, rebuilt }, action);
    let done = 0;
    return (reached) => {
      done += reached.offset - positions.offsetOf(reached);
      positions.set(reached);
      monitor.restore = { done, total };
      if (clock.nowMs() - loggedMs < LOG_INTERVAL_MS) return;
      loggedMs = clock.nowMs();
      logger.info({ ...monitor.restore, percent: Math.floor((100 * done) / total) }, action);
    };
  }

  private save(): Promise<void> {
    return this.context.store.restore([], encodeCheckpoints(this.checkpoints));
  }
}

/**
 * Groups the partitions that are read together. A long one is read alone: a batch then holds more versions of fewer keys,
 * and LevelDB gets files that barely overlap. Short ones share a reader, up to `maxOffsets` between them.
 */
function passesOver(from: readonly Position[], ends: readonly Position[], maxOffsets: number): Position[][] {
  const endPositions = new Positions(ends);
  const passes: Position[][] = [];
  let offsets = Infinity;
  for (const start of from) {
    const length = endPositions.offsetOf(start) - start.offset;
    if (offsets + length > maxOffsets) {
      passes.push([]);
      offsets = 0;
    }
    passes.at(-1)!.push(start);
    offsets += length;
  }
  return passes;
}
