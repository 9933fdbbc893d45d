import type { ChangelogDecoder } from '../commit/changelog.js';
import type { RestoreContext } from '../context.js';
import { RetriableError } from '../errors.js';
import { OffsetOutOfRange, type Fetched, type Position } from '../ports.js';
import { positionAt } from '../positions.js';
import { RestoreBatcher } from '../restore/batcher.js';
import { checkHeader } from '../restore/header.js';
import { Restorer, RESTORE_READER, type RestorerContext } from '../restore/restore.js';
import { readCheckpoints } from '../restore/store.js';

/** A rebalance loses the batch under way, and the recovery reads it again, so it is much smaller than a restore's. */
const MAX_BATCH_BYTES = 4 * 2 ** 20;
/** The rest after each write at the changelog's end. A vertex that changes twice within it is written once. */
const REST_MS = 250;

/** How far a standby copy has come. */
export interface CopyStatus {
  /** The offsets of the changelog that the follower knows of and has not read. */
  readonly lag: number;
  /** Whether it has reached the end, and was found there to have its header and to have missed no deletion. */
  readonly isChecked: boolean;
  readonly seenAtMs: number;
}

/**
 * Keeps standby copies up to date with the changelog, while other workers write to it. It is a restore that never ends,
 * so its checkpoints are never whole, and a recovery carries on from them.
 */
export class Follower {
  readonly copies = new Map<number, CopyStatus>();
  private readonly restoring: RestorerContext;
  private readonly restorer: Restorer;

  constructor(
    private readonly context: RestoreContext,
    private readonly partitions: readonly number[],
    /** Called when `copies` has changed. */
    private readonly onProgress: () => void,
  ) {
    this.restoring = besideEpochs(context);
    this.restorer = new Restorer(this.restoring);
  }

  /** Runs until the scope ends. */
  async run(): Promise<never> {
    const { kafka, job, store } = this.context;
    const ranges = await kafka.admin.logRanges(job.topics.changelog);
    const ends = this.partitions.map((at) => positionAt(ranges[at]!, ranges[at]!.highWatermark));
    const stored = [...(await readCheckpoints(store))].filter(([partition]) => this.partitions.includes(partition));
    await this.restorer.begin(new Map(stored), ends);
    for (;;) {
      const stale = await this.follow(await this.restorer.startsFor(ends));
      for (const partition of stale) this.copies.delete(partition);
      await this.restorer.discardStale(stale);
    }
  }

  /** Follows until some partitions turn out to have missed a deletion, and gives those. */
  private async follow(from: readonly Position[]): Promise<number[]> {
    const { kafka, scope } = this.context;
    const { restorer } = this;
    const batcher = new RestoreBatcher(this.restoring, restorer.checkpoints);
    const decoders = restorer.decodersAt(from);
    const reader = scope.own(kafka.openReader(from, RESTORE_READER));
    const areAll = (isSo: (copy: CopyStatus) => boolean): boolean =>
      [...this.copies.values()].filter(isSo).length === from.length;
    try {
      for (;;) {
        const stale = new Set<number>();
        const wasChecked = areAll(({ isChecked }) => isChecked);
        for (const fetched of await reader.poll(scope.signal)) {
          const decoder = decoders.get(fetched.partition)!;
          restorer.decode(fetched, decoder, batcher);
          if (!this.note(fetched, decoder)) stale.add(fetched.partition);
        }
        scope.signal.throwIfAborted();
        const isAtEnd = areAll(({ lag }) => lag === 0);
        // A rebalance may follow the first check at once, and the assignor goes by what the store has.
        const mustStore = isAtEnd || stale.size > 0 || (!wasChecked && areAll(({ isChecked }) => isChecked));
        if (mustStore || batcher.isFull) await batcher.flush();
        if (mustStore) await batcher.written;
        if (stale.size > 0) return [...stale];
        this.onProgress();
        if (isAtEnd) await scope.sleep(REST_MS);
      }
    } catch (cause) {
      // The next attempt says what became of the changelog.
      throw cause instanceof OffsetOutOfRange ? new RetriableError('topics_changed', cause.message, { cause }) : cause;
    } finally {
      await scope.release(reader);
    }
  }

  /**
   * Notes a partition's lag, and returns false if it has missed a deletion. That can be told only at the log's end:
   * before it, compaction may have taken records whose replacements are still to come.
   */
  private note({ partition, nextOffset, stableEnd }: Fetched, decoder: ChangelogDecoder): boolean {
    const lag = Math.max(0, stableEnd - nextOffset);
    let isChecked = this.copies.get(partition)?.isChecked ?? false;
    if (lag === 0 && decoder.isBetweenValues && decoder.state.progress !== null) {
      if (!this.restorer.finish(partition)) return false;
      const checkpoint = this.restorer.checkpoints.get(partition)!;
      checkHeader(this.context, partition, checkpoint);
      decoder.state = checkpoint;
      isChecked = true;
    }
    this.copies.set(partition, { lag, isChecked, seenAtMs: this.context.clock.nowMs() });
    return true;
  }
}

/** The context for a restore that leaves the cache to the epochs, and writes nothing once the next attempt may have begun. */
function besideEpochs(context: RestoreContext): RestorerContext {
  const { store, scope, settings } = context;
  return {
    ...context,
    settings: { ...settings, restoreBatchBytes: Math.min(settings.restoreBatchBytes, MAX_BATCH_BYTES) },
    store: {
      checkpoint: (partition) => store.checkpoint(partition),
      dropPartition: (partition) => store.dropPartition(partition),
      async restore(writes, checkpoints) {
        scope.signal.throwIfAborted();
        await store.restoreStandby(writes, checkpoints);
      },
    },
  };
}
