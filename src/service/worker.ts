import type { Observable } from 'rxjs';
import { CardgraphError, messageOf } from '../errors.js';
import type { Logger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import { joinRequest, assignmentOf } from './group/assignment.js';
import { runAttempt } from './attempt.js';
import { readLastProgress, refuseUnfinishedBackfill } from './backfill/state.js';
import { systemClock, type Clock } from './clock.js';
import { TransactionTimeout } from './commit/transaction-timeout.js';
import {
  DEFAULT_SETTINGS,
  silenceTimeoutMsOf,
  type ReadContext,
  type RestoreContext,
  type Settings,
} from './context.js';
import { hasCode, actionFor, RetriableError } from './errors.js';
import { OpenTransactionWatch } from './input/open-transactions.js';
import { checkRejected } from './input/rejected-records.js';
import { Suspects } from './input/suspects.js';
import { groupIdOf, type ServedJob } from './job.js';
import { checkRetention, findChangedTopic, inspectTopics, type TopicLayout } from './layout.js';
import { Monitor, type EpochReport, type WorkerStatus } from './monitor.js';
import type { Group, KafkaPorts, Membership, Position } from './ports.js';
import { logRangesOf, positionAt } from './positions.js';
import { Scope } from './scope.js';
import { acceptableLagOf, Standbys } from './standby/standbys.js';
import { waitAsSpare } from './group/spare.js';
import { claimStore, readCheckpoints, type ServiceStore, type StoreFolder } from './restore/store.js';
import { ChangelogWatch, requireIntact } from './restore/damage.js';
import { checkHeaderKey, readHeader } from './restore/header.js';

export interface WorkerOptions {
  readonly job: ServedJob;
  /** The caller closes it after `run`. */
  readonly kafka: KafkaPorts;
  readonly folder: StoreFolder;
  readonly logger: Logger;
  readonly settings?: Partial<Settings>;
  readonly clock?: Clock;
}

const MIN_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
const STOP_GRACE_MS = 20_000;
/** The stall time-out, in session time-outs. It doubles each time it expires, so that a huge epoch ends at last. */
const STALL_TIMEOUT_SESSIONS = { first: 3, most: 384 };

/** Joins the group and runs an attempt, again after each rebalance or retriable failure, until it is stopped. */
export class Worker {
  private readonly settings: Settings;
  private readonly clock: Clock;
  private readonly monitor: Monitor;
  private readonly group: Group;
  private readonly suspects: Suspects;
  private readonly transactionTimeout: TransactionTimeout;
  private readonly standbys = new Standbys();
  private readonly stopping = new AbortController();
  private readonly changelog: ChangelogWatch;
  /** What the worker has found wrong with its topics. It is thrown once the epochs under way have ended. */
  private damage: CardgraphError | undefined;
  private scope: Scope;
  private store: ServiceStore | undefined;
  private endOffsets: Position[] | null = null;
  private hasReachedBrokers = false;
  private backoffMs = MIN_BACKOFF_MS;
  private lastBackoffAtMs = -Infinity;
  private stallTimeoutSessions = STALL_TIMEOUT_SESSIONS.first;
  private cancelGrace: (() => void) | undefined;

  constructor(private readonly options: WorkerOptions) {
    this.settings = { ...DEFAULT_SETTINGS, ...options.settings };
    this.clock = options.clock ?? systemClock;
    this.monitor = new Monitor(this.clock, options.job.program.placement, {
      silenceMs: () => options.kafka.silenceMs(),
      timeoutMs: silenceTimeoutMsOf(this.settings),
    });
    this.monitor.largeAccounts = options.job.largeAccounts ?? this.monitor.largeAccounts;
    this.suspects = new Suspects(options.logger, options.folder.epochNote);
    this.transactionTimeout = new TransactionTimeout(this.settings.transactionTimeoutMs, this.clock, options.logger);
    this.scope = new Scope(this.clock);
    this.changelog = new ChangelogWatch(options.job.topics);
    const { sessionTimeoutMs } = this.settings;
    const topics = options.job.inputs.map(({ topic }) => topic);
    this.group = options.kafka.openGroup(groupIdOf(options.job.prefix), { sessionTimeoutMs, topics });
    this.epochs.subscribe(() => {
      this.transactionTimeout.reset();
      this.stallTimeoutSessions = STALL_TIMEOUT_SESSIONS.first;
    });
  }

  /** A live view of the worker's state and counters. */
  get status(): WorkerStatus {
    return this.monitor;
  }

  /** Each epoch, when this worker has committed it. */
  get epochs(): Observable<EpochReport> {
    return this.monitor.epochs;
  }

  /** Runs until `signal` aborts, or until idle if that was asked for. Rejects with a fatal error. Call it once. */
  async run(signal?: AbortSignal): Promise<Stats> {
    const stop = (): void => this.stop();
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    try {
      while (!this.stopping.signal.aborted) {
        try {
          await this.attempt();
          break;
        } catch (error) {
          await this.handleFailure(error);
        }
      }
      if (this.damage !== undefined) throw this.damage;
      return this.monitor.totals;
    } catch (error) {
      if (error instanceof CardgraphError) this.monitor.problem = { code: error.code, message: error.message };
      throw error;
    } finally {
      signal?.removeEventListener('abort', stop);
      await this.group.leave();
      this.monitor.enter('stopped');
      this.cancelGrace?.();
      await this.store?.close();
    }
  }

  /** Lets the epochs under way commit. If they cannot in time they are cut off, which is as safe as any crash. */
  stop(): void {
    const { monitor, options, stopping } = this;
    if (stopping.signal.aborted || monitor.lifecycle === 'stopped') return;
    stopping.abort();
    const cutOff = (): void => this.scope.fail(new RetriableError('attempt_over', 'The worker is stopping.'));
    if (monitor.lifecycle === 'running') this.scope.notify();
    else cutOff();
    if (monitor.lifecycle === 'joining') void this.group.leave();
    this.cancelGrace = this.clock.after(STOP_GRACE_MS, () => {
      cutOff();
      options.kafka.close().catch(() => undefined);
    });
  }

  private async attempt(): Promise<void> {
    const { job, kafka, logger } = this.options;
    const { clock, monitor, settings } = this;
    const reading = this.beginScope();
    const { scope } = reading;
    try {
      const layout = await inspectTopics(kafka.admin, job);
      this.hasReachedBrokers = true;
      // Checked before the first join, so that a worker that must be refused disturbs no group and fences no backfill.
      if (this.store === undefined) {
        await checkRejected(kafka.admin, job);
        checkHeaderKey(job, await readHeader(reading, job));
        refuseUnfinishedBackfill(job, await readLastProgress(reading, job));
      }
      if (settings.untilIdle) this.endOffsets ??= await this.fetchEndOffsets();
      const store = (this.store ??= await this.options.folder.open(layout.partitions));
      await claimStore(store, job, layout);
      await this.changelog.check(reading, await readCheckpoints(store));
      const context = { ...reading, job, logger, clock, monitor, settings, layout, store };
      const membership = await this.join(context);
      scope.spawn(this.watchTopics(layout, reading));

      const assignment = assignmentOf(membership);
      const { self, workers, plan } = assignment;
      monitor.owners = assignment.owners.map((owner, partition) => ({
        partition,
        isSelf: owner === self,
        url: workers[owner]!.url,
      }));
      this.standbys.assigned(plan, membership.generation);
      if (self === null) return await waitAsSpare(context, this.standbys, plan, this.endOffsets);
      const { partitions } = workers[self]!;
      await runAttempt({
        ...context,
        membership,
        assignment,
        self,
        partitions,
        endOffsets: this.endOffsets,
        suspects: this.suspects,
        transactionTimeout: this.transactionTimeout,
        startStandbys: () => this.standbys.start(context, plan),
        stopping: this.stopping.signal,
      });
    } finally {
      await scope.close();
    }
  }

  /** Makes a new scope the one that `stop` ends. */
  private beginScope(): ReadContext {
    const stallTimeoutMs = this.stallTimeoutSessions * this.settings.sessionTimeoutMs;
    return { kafka: this.options.kafka, scope: (this.scope = new Scope(this.clock)), stallTimeoutMs };
  }

  private async join(context: RestoreContext): Promise<Membership> {
    const { scope, settings, layout } = context;
    const copies = await this.standbys.describe(context);
    scope.signal.throwIfAborted();
    this.monitor.enter('joining');
    this.options.logger.info('Joining the group');
    const subscription = { nonce: this.clock.nonce(), url: settings.advertisedUrl, ...copies };
    const { standbyReplicas } = settings;
    const rules = { partitions: layout.partitions, standbyReplicas, acceptableLag: acceptableLagOf(context) };
    const membership = await this.group.join(joinRequest(subscription, rules));
    const { ended } = membership;
    ended.throwIfAborted();
    ended.addEventListener('abort', () => scope.fail(ended.reason));
    // Leaves at once on a time-out. The attempt may hang on the disk, while its heartbeats keep the others waiting.
    scope.signal.addEventListener('abort', () => hasCode(scope.signal.reason, 'timed_out') && void this.group.leave());
    return membership;
  }

  private async handleFailure(error: unknown): Promise<void> {
    const { monitor, options } = this;
    const action = actionFor(error);
    if (action === 'stop' || !(error instanceof CardgraphError)) throw error;
    if (this.stopping.signal.aborted) return;
    // Brokers that have never answered are more likely a wrong address than an outage.
    if (!this.hasReachedBrokers && action === 'retry') throw error;

    monitor.problem = { code: error.code, message: error.message };
    monitor.enter(action === 'rejoin' ? 'joining' : 'waiting');
    if (action === 'rejoin') return options.logger.info({ cause: error.message }, 'The group is rebalancing');
    const log = { code: error.code, cause: messageOf(error) };
    if (action === 'await_disk_space')
      options.logger.error(log, 'The disk is full. The service resumes once there is room');
    else if (action === 'rebuild')
      options.logger.error(log, 'The store is damaged, and is restored from the changelog');
    else options.logger.warn(log, 'The attempt failed, and is made again');

    await this.group.leave();
    if (error.code === 'timed_out')
      this.stallTimeoutSessions = Math.min(2 * this.stallTimeoutSessions, STALL_TIMEOUT_SESSIONS.most);
    if (action !== 'retry') {
      // LevelDB takes no more writes after one has failed, until it is opened again.
      await this.store?.close().catch(() => undefined);
      this.store = undefined;
    }
    if (action === 'rebuild') await this.destroyStore().catch((failure: unknown) => this.handleFailure(failure));
    await this.backOff();
  }

  /** Even a damaged store is kept if the changelog cannot replace it. */
  private async destroyStore(): Promise<void> {
    const { job, folder } = this.options;
    const reading = this.beginScope();
    await requireIntact(reading, job.topics).finally(() => reading.scope.close());
    await folder.destroy();
  }

  private async backOff(): Promise<void> {
    if (this.stopping.signal.aborted) return;
    if (this.clock.nowMs() - this.lastBackoffAtMs > 2 * MAX_BACKOFF_MS) this.backoffMs = MIN_BACKOFF_MS;
    const { scope } = this.beginScope();
    await scope.sleep(this.backoffMs).catch(() => undefined);
    this.backoffMs = Math.min(2 * this.backoffMs, MAX_BACKOFF_MS);
    this.lastBackoffAtMs = this.clock.nowMs();
  }

  /** Where --until-idle stops: at the high watermarks, since an open transaction may hide later commits. */
  private async fetchEndOffsets(): Promise<Position[]> {
    const { kafka, job, logger } = this.options;
    const ranges = await logRangesOf(kafka.admin, job.inputs);
    for (const range of ranges.filter(({ stableEnd, highWatermark }) => stableEnd < highWatermark)) {
      logger.warn(
        positionAt(range, range.stableEnd),
        'A transaction is open here. The service is not idle before it ends',
      );
    }
    return ranges.map((range) => positionAt(range, range.highWatermark));
  }

  private async watchTopics(layout: TopicLayout, reading: ReadContext): Promise<void> {
    const { kafka, job, logger } = this.options;
    const openTransactions = new OpenTransactionWatch(kafka.admin, job.inputs, logger);
    for (;;) {
      await reading.scope.sleep(this.settings.topicCheckIntervalMs);
      const topic = await findChangedTopic(kafka.admin, layout);
      try {
        if (topic === job.topics.changelog) await requireIntact(reading, job.topics);
        if (topic === undefined) await Promise.all([this.changelog.check(reading), checkRetention(kafka.admin, job)]);
      } catch (error) {
        if (!(error instanceof CardgraphError) || actionFor(error) !== 'stop') throw error;
        // The store may now be the only copy, so it should get every epoch that Kafka has.
        this.damage = error;
        return this.stop();
      }
      if (topic !== undefined)
        throw new RetriableError('topics_changed', `${topic} has gained partitions, or was deleted.`);
      await openTransactions.check();
    }
  }
}
