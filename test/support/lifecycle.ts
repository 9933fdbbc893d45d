const WAYS = {
  joining: ['joining'],
  spare: ['joining', 'spare'],
  restoring: ['joining', 'restoring'],
  running: ['joining', 'restoring', 'running'],
};

/** Takes a monitor to a state by way of a rebalance that leaves the partitions with their owners. */
export function moveTo(monitor, state: keyof typeof WAYS, store = null) {
  const { owners } = monitor;
  for (const step of WAYS[state]) monitor.enter(step, step === state ? store : null);
  if (state !== 'joining') monitor.owners = owners;
}
