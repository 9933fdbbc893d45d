import type { RestoreContext } from '../context.js';
import type { Subscription } from '../group/assignment.js';
import { NO_SHARE, type Plan } from '../group/plan.js';
import { KafkaError } from '../ports.js';
import { dropPartitions } from '../restore/restore.js';
import { readCheckpoints } from '../restore/store.js';
import { Follower, type CopyStatus } from './follower.js';

/** For how long a copy that was seen near the changelog's end is reported as warm. */
const WARM_FOR_MS = 2000;

/** The lag that one copy may have, so that a worker which takes over all partitions stays within the setting. */
export function acceptableLagOf({ settings, layout }: RestoreContext): number {
  return settings.acceptableLag / layout.partitions;
}

/** A worker's standby copies, from one attempt to the next. */
export class Standbys {
  private last: Pick<Subscription, 'target' | 'generation' | 'ran'> = { target: NO_SHARE, generation: 0, ran: [] };
  private copies: ReadonlyMap<number, CopyStatus> = new Map();
  private hasBeenWarm = false;

  /** What the assignor should know of this worker's store. */
  async describe(context: RestoreContext): Promise<Omit<Subscription, 'nonce' | 'url'>> {
    const begun = [...(await readCheckpoints(context.store))].filter(([, { origin }]) => origin !== null);
    const isFresh = ({ seenAtMs }: CopyStatus): boolean => context.clock.nowMs() - seenAtMs < WARM_FOR_MS;
    return {
      held: begun.map(([partition, { offset }]) => [partition, offset]),
      warm: [...this.copies].filter(([, copy]) => isWarm(copy, context) && isFresh(copy)).map(([at]) => at),
      ...this.last,
    };
  }

  assigned({ target }: Plan, generation: number): void {
    this.last = { target, generation, ran: [] };
  }

  /** Keeps the plan's copies warm and drops what the plan leaves out, beside the epochs and until the scope ends. */
  start(context: RestoreContext, plan: Plan): void {
    const { scope, layout, monitor } = context;
    const { partitions, standbys } = plan;
    this.last = { ...this.last, ran: partitions };
    const kept = new Set([...partitions, ...standbys]);
    const surplus = Array.from({ length: layout.partitions }, (_, at) => at).filter((at) => !kept.has(at));
    scope.spawn(dropPartitions(context, surplus));

    this.hasBeenWarm ||= standbys.length === 0;
    monitor.isWarming = !this.hasBeenWarm;
    monitor.standby = { partitions: standbys.length, lag: 0 };
    if (standbys.length > 0) scope.spawn(this.follow(context, plan));
  }

  private follow(context: RestoreContext, { standbys, isAwaited }: Plan): Promise<never> {
    const { monitor, logger, scope } = context;
    let hasCaughtUp = false;
    const follower = new Follower(context, standbys, () => {
      scope.signal.throwIfAborted();
      const copies = [...follower.copies.values()];
      monitor.standby = { partitions: standbys.length, lag: copies.reduce((sum, { lag }) => sum + lag, 0) };
      if (hasCaughtUp || copies.filter((copy) => isWarm(copy, context)).length < standbys.length) return;
      hasCaughtUp = true;
      logger.info({ standbys }, 'The standby copies have caught up');
      if (isAwaited) throw new KafkaError('membership_ended', 'This worker has caught up, and asks for its share.');
      this.hasBeenWarm = true;
      monitor.isWarming = false;
    });
    this.copies = follower.copies;
    return follower.run();
  }
}

function isWarm({ isChecked, lag }: CopyStatus, context: RestoreContext): boolean {
  return isChecked && lag <= acceptableLagOf(context);
}
