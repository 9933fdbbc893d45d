import type { Observable } from 'rxjs';
import { CardgraphError, messageOf } from '../errors.js';
import type { Logger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import { joinRequest, rosterOf } from './group/assignment.js';
import { runAttempt } from './attempt.js';
import { systemClock, type Clock } from './clock.js';
import { DEFAULT_SETTINGS, type Settings } from './context.js';
import { hasCode, remedyFor, Setback } from './errors.js';
import { HeldInputs } from './input/held-inputs.js';
import { groupIdOf, type ServedJob } from './job.js';
import { findChangedTopic, inspectTopics, type Layout } from './layout.js';
import { Monitor, type EpochReport, type ServiceStatus } from './monitor.js';
import type { Group, KafkaPorts, Membership, Position } from './ports.js';
import { logRangesOf, positionAt } from './positions.js';
import { Scope } from './scope.js';
import { standBy } from './group/spare.js';
import { claimStore, readCheckpoints, type ServiceStore, type StoreFolder } from './restore/store.js';

export interface ServiceOptions {
  readonly job: ServedJob;
  /** The caller closes it after `run`. */
  readonly kafka: KafkaPorts;
  readonly folder: StoreFolder;
  readonly logger: Logger;
  readonly settings?: Partial<Settings>;
  readonly clock?: Clock;
}

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
const STOP_GRACE_MS = 20_000;
/** A wait lasts so many session time-outs. Each time-out in a row doubles it, so that a huge epoch ends at last. */
const PATIENCE = { first: 3, most: 384 };

/** One worker. It makes attempt after attempt, and between two does what the failure of the last one calls for. */
export class Service {
  private readonly settings: Settings;
  private readonly clock: Clock;
  private readonly monitor: Monitor;
  private readonly group: Group;
  private readonly stopping = new AbortController();
  private scope: Scope;
  private store: ServiceStore | undefined;
  private goal: Position[] | null = null;
  private pauseMs = FIRST_PAUSE_MS;
  private pausedAtMs = -Infinity;
  private patience = PATIENCE.first;
  private cancelGrace: (() => void) | undefined;

  constructor(private readonly options: ServiceOptions) {
    this.settings = { ...DEFAULT_SETTINGS, ...options.settings };
    this.clock = options.clock ?? systemClock;
    this.monitor = new Monitor(this.clock, options.job.program.placement);
    this.scope = new Scope(this.clock);
    const { sessionTimeoutMs } = this.settings;
    this.group = options.kafka.openGroup(groupIdOf(options.job.prefix), { sessionTimeoutMs });
    this.epochs.subscribe(() => (this.patience = PATIENCE.first));
  }

  /** Always current. */
  get status(): ServiceStatus {
    return this.monitor;
  }

  /** Each epoch, when this worker has committed it. */
  get epochs(): Observable<EpochReport> {
    return this.monitor.epochs;
  }

  /** Resolves once `signal` has stopped it, or when idle if that was asked for. Rejects with a fatal error. Call it once. */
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
          await this.mend(error);
        }
      }
      return this.monitor.totals;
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
    if (stopping.signal.aborted || monitor.phase === 'stopped') return;
    stopping.abort();
    const cutOff = (): void => this.scope.fail(new Setback('attempt_over', 'The worker is stopping.'));
    if (monitor.phase === 'running') this.scope.notify();
    else cutOff();
    if (monitor.phase === 'joining') void this.group.leave();
    this.cancelGrace = this.clock.after(STOP_GRACE_MS, () => {
      cutOff();
      options.kafka.close().catch(() => undefined);
    });
  }

  private async attempt(): Promise<void> {
    const { job, kafka, logger } = this.options;
    const { clock, monitor, settings } = this;
    const scope = (this.scope = new Scope(clock));
    let membership: Membership | undefined;
    try {
      const layout = await inspectTopics(kafka.admin, job);
      if (settings.untilIdle) this.goal ??= await this.findGoal();
      const store = (this.store ??= await this.options.folder.open(layout.partitions));
      await claimStore(store, job, layout);
      membership = await this.join(store, scope);
      scope.spawn(this.watchTopics(layout, scope));

      const roster = rosterOf(membership);
      const { self, workers } = roster;
      monitor.owners = roster.owners.map((owner, partition) => ({
        partition,
        isSelf: owner === self,
        url: workers[owner]!.url,
      }));
      const patienceMs = this.patience * settings.sessionTimeoutMs;
      const context = { job, kafka, logger, clock, monitor, settings, scope, layout, store, patienceMs };
      if (self === null) return await standBy(context, this.goal);
      const { partitions } = workers[self]!;
      await runAttempt({
        ...context,
        membership,
        roster,
        self,
        partitions,
        goal: this.goal,
        stopping: this.stopping.signal,
      });
    } catch (error) {
      // A worker that has been replaced may find records gone that its successor no longer needed.
      if (error instanceof CardgraphError && remedyFor(error) === 'stop') await membership?.prove();
      throw error;
    } finally {
      await scope.close();
    }
  }

  private async join(store: ServiceStore, scope: Scope): Promise<Membership> {
    const held = Array.from(await readCheckpoints(store), ([partition, { offset }]) => [partition, offset] as const);
    scope.signal.throwIfAborted();
    this.monitor.enter('joining');
    this.options.logger.info('Joining the group');
    const application = { nonce: this.clock.nonce(), url: this.settings.advertisedUrl, held };
    const membership = await this.group.join(joinRequest(application, store.partitions));
    const { ended } = membership;
    ended.throwIfAborted();
    ended.addEventListener('abort', () => scope.fail(ended.reason));
    // At once, not when the attempt has unwound: it may hang on the disk, while its heartbeats keep the others waiting.
    scope.signal.addEventListener('abort', () => hasCode(scope.signal.reason, 'timed_out') && void this.group.leave());
    return membership;
  }

  private async mend(error: unknown): Promise<void> {
    const { monitor, options } = this;
    const remedy = remedyFor(error);
    if (remedy === 'stop' || !(error instanceof CardgraphError)) throw error;
    if (this.stopping.signal.aborted) return;
    // Brokers that have never answered are more likely a wrong address than an outage.
    if (monitor.phase === 'starting' && remedy === 'retry') throw error;

    monitor.problem = { code: error.code, message: error.message };
    monitor.enter(remedy === 'rejoin' ? 'joining' : 'waiting');
    if (remedy === 'rejoin') return options.logger.info({ cause: error.message }, 'The group is rebalancing');
    const log = { code: error.code, cause: messageOf(error) };
    if (remedy === 'await_room') options.logger.error(log, 'The disk is full. The service resumes once there is room');
    else if (remedy === 'rebuild')
      options.logger.error(log, 'The store is damaged, and is restored from the changelog');
    else options.logger.warn(log, 'The attempt failed, and is made again');

    await this.group.leave();
    if (error.code === 'timed_out') this.patience = Math.min(2 * this.patience, PATIENCE.most);
    if (remedy !== 'retry') await this.closeStore();
    if (remedy === 'rebuild') await options.folder.destroy();
    await this.pause();
  }

  /** LevelDB takes no more writes after one has failed, until it is opened again. */
  private async closeStore(): Promise<void> {
    await this.store?.close().catch(() => undefined);
    this.store = undefined;
  }

  private async pause(): Promise<void> {
    if (this.stopping.signal.aborted) return;
    if (this.clock.nowMs() - this.pausedAtMs > 2 * LONGEST_PAUSE_MS) this.pauseMs = FIRST_PAUSE_MS;
    this.scope = new Scope(this.clock);
    await this.scope.sleep(this.pauseMs).catch(() => undefined);
    this.pauseMs = Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
    this.pausedAtMs = this.clock.nowMs();
  }

  /** The high watermarks, not the stable ends: an open transaction may hide events that are committed. */
  private async findGoal(): Promise<Position[]> {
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

  private async watchTopics(layout: Layout, scope: Scope): Promise<never> {
    const { kafka, job, logger } = this.options;
    const heldInputs = new HeldInputs(kafka.admin, job.inputs, logger);
    for (;;) {
      await scope.sleep(this.settings.topicCheckIntervalMs);
      const topic = await findChangedTopic(kafka.admin, layout);
      if (topic !== undefined) throw new Setback('topics_changed', `${topic} has gained partitions, or was deleted.`);
      await heldInputs.check();
    }
  }
}
