import type { Logger } from '../logger.js';
import { DEFAULT_EPOCH_BYTES } from '../pregel/spill/scratch.js';
import type { Assignment } from './group/assignment.js';
import type { Clock } from './clock.js';
import type { TransactionTimeout } from './commit/transaction-timeout.js';
import type { Suspects } from './input/suspects.js';
import type { ServedJob } from './job.js';
import type { TopicLayout } from './layout.js';
import type { Monitor } from './monitor.js';
import type { Point } from './input/points.js';
import type { KafkaPorts, Membership, Position } from './ports.js';
import type { Scope } from './scope.js';
import type { ServiceStore } from './restore/store.js';

export interface Settings {
  /** The most events that this worker gives to one epoch. Null lets the work decide. */
  readonly batchSize: number | null;
  /** Where the inputs are read from, if the changelog is empty. */
  readonly from: Point | null;
  /** Stop once all that the inputs held at the start is committed. */
  readonly untilIdle: boolean;
  /** Carry on, with a warning, where unread input has expired or its topic was recreated. */
  readonly skipLostInput: boolean;
  /** A worker that is silent for this long loses its partitions. */
  readonly sessionTimeoutMs: number;
  /** How long an epoch's commit may take at its first try. */
  readonly transactionTimeoutMs: number;
  /** How often the topics are checked for new partitions. */
  readonly topicCheckIntervalMs: number;
  /** About how much of the changelog a restore gathers in memory before it writes to the store. */
  readonly restoreBatchBytes: number;
  /** About how much of the heap an epoch may fill before it spills to disk. */
  readonly epochBytes: number;
  /** How many other workers keep a copy of each partition warm. */
  readonly standbyReplicas: number;
  /** How many changelog offsets, over all partitions, a worker may have left to read when it is given partitions. */
  readonly acceptableLag: number;
  /** Where this worker answers look-ups. The other workers learn it. */
  readonly advertisedUrl: string | null;
}

export const DEFAULT_SETTINGS: Settings = {
  batchSize: null,
  from: null,
  untilIdle: false,
  skipLostInput: false,
  sessionTimeoutMs: 10_000,
  transactionTimeoutMs: 300_000,
  topicCheckIntervalMs: 5000,
  restoreBatchBytes: 64 * 2 ** 20,
  epochBytes: DEFAULT_EPOCH_BYTES,
  standbyReplicas: 1,
  acceptableLag: 40_000,
  advertisedUrl: null,
};

const MIN_SILENCE_TIMEOUT_MS = 1000;

/** After this much silence a connection is replaced, and the worker is not ready. It leaves time to keep the session. */
export function silenceTimeoutMsOf({
  sessionTimeoutMs = DEFAULT_SETTINGS.sessionTimeoutMs,
}: Partial<Settings>): number {
  return Math.max(sessionTimeoutMs / 2, MIN_SILENCE_TIMEOUT_MS);
}

/** What it takes to read a stretch of a topic. */
export interface ReadContext {
  readonly kafka: KafkaPorts;
  readonly scope: Scope;
  /** How long a wait for Kafka or for another worker may see no progress. */
  readonly stallTimeoutMs: number;
}

/** What it takes to bring a store up to date with the changelog. */
export interface RestoreContext extends ReadContext {
  readonly job: ServedJob;
  readonly settings: Settings;
  readonly layout: TopicLayout;
  readonly store: ServiceStore;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly monitor: Monitor;
}

/** A worker's context for one generation of the group. Only the store outlasts a rebalance or a failure. */
export interface Attempt extends RestoreContext {
  readonly membership: Membership;
  readonly assignment: Assignment;
  /** This worker's number in the assignment. */
  readonly self: number;
  /** The graph partitions assigned to this worker, in rising order. */
  readonly partitions: readonly number[];
  /** The input positions at which to stop. */
  readonly endOffsets: readonly Position[] | null;
  /** These two remember the failures of earlier attempts. */
  readonly suspects: Suspects;
  readonly transactionTimeout: TransactionTimeout;
  /** Starts the care of this worker's standby copies, which goes on beside the epochs. */
  readonly startStandbys: () => void;
  /** Asks for a stop at the end of the epoch. */
  readonly stopping: AbortSignal;
}
