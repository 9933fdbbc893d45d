import { Subject } from 'rxjs';
import type { Refusal } from '../pregel/peers.js';
import { addCounts, NO_COUNTS, type Counts, type Stats } from '../pipeline/stats.js';
import type { Clock } from './clock.js';
import type { ServiceStore } from './store.js';

/**
 * starting → joining → restoring → running, or joining → spare. A rebalance leads back to joining, and a failure does
 * by way of waiting. Any state can lead to stopped.
 */
export type ServiceState = 'starting' | 'joining' | 'restoring' | 'running' | 'spare' | 'waiting' | 'stopped';

export interface ServiceStatus {
  readonly state: ServiceState;
  /** What ended the last attempt, until the worker runs again. */
  readonly problem: { readonly code: string; readonly message: string } | null;
  /** In offsets of the changelog, for the restore under way or else the last. */
  readonly restore: { readonly done: number; readonly total: number };
  /** Offsets of this worker's input partitions that it has seen and not committed. */
  readonly lag: number;
  /** When the epoch under way began, or the one before it was committed; null when idle. An old one means a stall. */
  readonly busySinceMs: number | null;
  /** Of the epochs that this process computed and saw committed. */
  readonly totals: Stats;
  readonly deadLettersByCode: ReadonlyMap<string, number>;
  /** By graph partition. Empty between memberships. */
  readonly owners: readonly { readonly isSelf: boolean; readonly url: string | null }[];
  /** Null unless running. Read only this worker's partitions, and trust a read only if it is still running after it. */
  readonly store: Pick<ServiceStore, 'committed' | 'cacheStats' | 'cachedBytes'> | null;
}

export interface EpochReport {
  readonly epoch: number;
  readonly counts: Counts;
  readonly computeMs: number;
  readonly commitMs: number;
}

/** The writing side of a worker's status. */
export class Monitor implements ServiceStatus {
  state: ServiceState = 'starting';
  problem: ServiceStatus['problem'] = null;
  restore = { done: 0, total: 0 };
  lag = 0;
  busySinceMs: number | null = null;
  totals: Stats = { ...NO_COUNTS, processMs: 0 };
  readonly deadLettersByCode = new Map<string, number>();
  owners: ServiceStatus['owners'] = [];
  store: ServiceStatus['store'] = null;
  readonly epochs = new Subject<EpochReport>();
  private firstEpochMs: number | undefined;
  private epochsUnderWay = 0;

  constructor(private readonly clock: Clock) {}

  enter(state: ServiceState, store: ServiceStatus['store'] = null): void {
    this.state = state;
    this.store = store;
    this.busySinceMs = null;
    this.epochsUnderWay = 0;
    if (state === 'running' || state === 'spare') this.problem = null;
    else if (state !== 'restoring') this.owners = [];
    if (state === 'spare') this.lag = 0;
    if (state === 'stopped') this.epochs.complete();
  }

  epochBegun(): void {
    this.epochsUnderWay++;
    this.busySinceMs ??= this.clock.nowMs();
    this.firstEpochMs ??= this.busySinceMs;
  }

  epochCommitted(report: EpochReport, rejections: readonly Refusal[]): void {
    const nowMs = this.clock.nowMs();
    this.busySinceMs = --this.epochsUnderWay > 0 ? nowMs : null;
    const processMs = Math.round((nowMs - this.firstEpochMs!) * 100) / 100;
    this.totals = { ...addCounts(this.totals, report.counts), processMs };
    for (const { code } of rejections) this.deadLettersByCode.set(code, (this.deadLettersByCode.get(code) ?? 0) + 1);
    this.epochs.next(report);
  }
}
