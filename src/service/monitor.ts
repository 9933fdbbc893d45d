import { Subject } from 'rxjs';
import { partitionOf, type Placement } from '../pregel/partition.js';
import type { RejectedInput } from '../pregel/peers.js';
import { addCounts, NO_COUNTS, type Counts, type Stats } from '../pipeline/stats.js';
import type { Clock } from './clock.js';
import { checkTransition, type LifecycleState } from './lifecycle.js';
import type { ServiceStore } from './restore/store.js';

/**
 * A worker counts as stalled while it has work and has long committed none, or is cut off from Kafka. A running or spare
 * one is warming from its start until its standby copies have first caught up.
 */
export type WorkerState = LifecycleState | 'stalled' | 'warming';

export interface Owner {
  readonly partition: number;
  readonly isSelf: boolean;
  /** The URL at which the owner answers look-ups. */
  readonly url: string | null;
}

const STALL_MS = 60_000;
const NO_STANDBY = { partitions: 0, lag: 0 };

/** Tells for how long Kafka has been out of reach, and after how long the worker counts as cut off. */
interface Reach {
  silenceMs(): number;
  readonly timeoutMs: number;
}

export interface WorkerStatus {
  readonly state: WorkerState;
  /** How long ago the worker was last in touch with Kafka. Its store may lack all that has happened since. */
  readonly ageMs: number;
  /** What ended the last attempt, until the worker runs again. */
  readonly problem: { readonly code: string; readonly message: string } | null;
  /** The progress of the current restore, or else of the last, in changelog offsets. */
  readonly restore: { readonly done: number; readonly total: number };
  /** Offsets of this worker's input partitions that it has seen and not committed. */
  readonly lag: number;
  /** How many standby copies it follows, and the changelog offsets that it has seen of them and not read. */
  readonly standby: { readonly partitions: number; readonly lag: number };
  readonly lastEpoch: EpochReport | null;
  /** Sums over the epochs that this process computed and saw committed. */
  readonly totals: Stats;
  /** What this process has written to the exchange. */
  readonly sent: Readonly<Record<'frames' | 'frameBytes' | 'writeSetBytes', number>>;
  readonly deadLettersByCode: ReadonlyMap<string, number>;
  /** What committed epochs have spilled to disk. */
  readonly spilledBytes: number;
  /** Among the accounts that this process has published. */
  readonly largeAccounts: { readonly count: number; readonly mostCards: number };
  /** The owner of each graph partition. Empty while the worker has no assignment. */
  readonly owners: readonly Owner[];
  /** The owner of a vertex, or undefined while the worker has no assignment. */
  ownerOf(vertex: string): Owner | undefined;
  /**
   * Null unless it runs partitions. `committed` never has an epoch that Kafka lacks. Only this worker's own partitions
   * are current in it: the rest are standby copies. After an asynchronous read, check that this is still not null.
   */
  readonly store: Pick<ServiceStore, 'directory' | 'committed' | 'cacheStats' | 'cachedBytes'> | null;
}

export interface EpochReport {
  readonly epoch: number;
  readonly counts: Counts;
  readonly computeMs: number;
  readonly commitMs: number;
}

/** Keeps a worker's status. The worker updates it, and others read it as a `WorkerStatus`. */
export class Monitor implements WorkerStatus {
  lifecycle: LifecycleState = 'starting';
  problem: WorkerStatus['problem'] = null;
  restore = { done: 0, total: 0 };
  lag = 0;
  standby = NO_STANDBY;
  isWarming = false;
  lastEpoch: EpochReport | null = null;
  totals: Stats = { ...NO_COUNTS, processMs: 0 };
  readonly sent = { frames: 0, frameBytes: 0, writeSetBytes: 0 };
  readonly deadLettersByCode = new Map<string, number>();
  spilledBytes = 0;
  largeAccounts: WorkerStatus['largeAccounts'] = { count: 0, mostCards: 0 };
  owners: WorkerStatus['owners'] = [];
  store: WorkerStatus['store'] = null;
  readonly epochs = new Subject<EpochReport>();
  /** When the epoch under way began, or the one before it was stored; null when idle. */
  private busySinceMs: number | null = null;
  private firstEpochMs: number | undefined;
  private epochsUnderWay = 0;

  constructor(
    private readonly clock: Clock,
    private readonly placement: Placement = partitionOf,
    private readonly reach: Reach = { silenceMs: () => 0, timeoutMs: Infinity },
  ) {}

  get ageMs(): number {
    return Math.round(this.reach.silenceMs());
  }

  get state(): WorkerState {
    const isServing = this.lifecycle === 'running' || this.lifecycle === 'spare';
    if (isServing && this.ageMs > this.reach.timeoutMs) return 'stalled';
    if (this.busySinceMs !== null && this.clock.nowMs() - this.busySinceMs > STALL_MS) return 'stalled';
    return this.isWarming ? 'warming' : this.lifecycle;
  }

  ownerOf(vertex: string): Owner | undefined {
    return this.owners.length === 0 ? undefined : this.owners[this.placement(vertex, this.owners.length)];
  }

  enter(lifecycle: LifecycleState, store: WorkerStatus['store'] = null): void {
    checkTransition(this.lifecycle, lifecycle);
    this.lifecycle = lifecycle;
    this.store = store;
    this.standby = NO_STANDBY;
    this.isWarming = false;
    this.busySinceMs = null;
    this.epochsUnderWay = 0;
    if (lifecycle === 'running' || lifecycle === 'spare') this.problem = null;
    else if (lifecycle !== 'restoring') this.owners = [];
    if (lifecycle === 'spare') this.lag = 0;
    if (lifecycle === 'stopped') this.epochs.complete();
  }

  epochBegun(): void {
    this.epochsUnderWay++;
    this.busySinceMs ??= this.clock.nowMs();
    this.firstEpochMs ??= this.busySinceMs;
  }

  epochCommitted(report: EpochReport, rejections: readonly RejectedInput[]): void {
    const nowMs = this.clock.nowMs();
    const processMs = Math.round((nowMs - this.firstEpochMs!) * 100) / 100;
    this.totals = { ...addCounts(this.totals, report.counts), processMs };
    for (const { code } of rejections) this.deadLettersByCode.set(code, (this.deadLettersByCode.get(code) ?? 0) + 1);
    this.lastEpoch = report;
    this.epochs.next(report);
  }

  epochStored(): void {
    this.busySinceMs = --this.epochsUnderWay > 0 ? this.clock.nowMs() : null;
  }
}
