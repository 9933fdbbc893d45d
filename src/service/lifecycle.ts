/** The states of a worker, each with those that it may enter next. docs/workers.md has the same table. */
const TRANSITIONS = {
  /** Checking the topics and opening the store. */
  starting: ['joining', 'waiting', 'stopped'],
  /** Waiting for the group's rebalance to end, and then fencing the earlier owners of its partitions. */
  joining: ['restoring', 'spare', 'joining', 'waiting', 'stopped'],
  /** Bringing its store up to date with the changelog. */
  restoring: ['running', 'joining', 'waiting', 'stopped'],
  /** Processing epochs. */
  running: ['joining', 'waiting', 'stopped'],
  /** In the group with no partition to run: its copies are still cold, or there are more workers than partitions. */
  spare: ['joining', 'waiting', 'stopped'],
  /** Out of the group, backing off after a failure. */
  waiting: ['joining', 'waiting', 'stopped'],
  stopped: [],
} as const;

export type LifecycleState = keyof typeof TRANSITIONS;

export function checkTransition(from: LifecycleState, to: LifecycleState): void {
  const allowed: readonly LifecycleState[] = TRANSITIONS[from];
  if (!allowed.includes(to)) throw new Error(`A worker cannot go from ${from} to ${to}`);
}
