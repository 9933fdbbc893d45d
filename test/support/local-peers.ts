/** Peers for workers in one process, whose frames go through JSON as they would between machines. */
export function localPeers(workerCount, partitions = 8) {
  const owners = Array.from({ length: partitions }, (_, partition) => partition % workerCount);
  const barriers = new Map();
  const barrierOf = (superstep) => {
    if (!barriers.has(superstep)) {
      const barrier = { sent: new Map() };
      barrier.passed = new Promise((resolve) => (barrier.pass = resolve));
      barriers.set(superstep, barrier);
    }
    return barriers.get(superstep);
  };
  return Array.from({ length: workerCount }, (_, self) => ({
    self,
    workerCount,
    owners,
    async exchange(superstep, frames) {
      const { sent, pass, passed } = barrierOf(superstep);
      sent.set(self, new Map([...frames].map(([to, frame]) => [to, JSON.stringify(frame)])));
      if (sent.size === workerCount) pass();
      await passed;
      return new Map(
        [...sent].filter(([from]) => from !== self).map(([from, all]) => [from, JSON.parse(all.get(self))]),
      );
    },
  }));
}
