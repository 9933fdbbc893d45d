import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export type Properties = Record<string, string | number | boolean>;

/** What a throw-away cluster of this many nodes needs, and what makes it start and fail over quickly. */
export function brokerSettings(nodes: number): Properties {
  const replicas = Math.min(nodes, 3);
  const inSync = Math.min(nodes, 2);
  return {
    'process.roles': 'broker,controller',
    'controller.listener.names': 'CONTROLLER',
    'auto.create.topics.enable': false,
    'default.replication.factor': replicas,
    'min.insync.replicas': inSync,
    'offsets.topic.replication.factor': replicas,
    'offsets.topic.num.partitions': 2,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'transaction.state.log.num.partitions': 2,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 1000,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 500,
    'broker.heartbeat.interval.ms': 500,
    // A lone node has nobody to fail over to, so a busy machine must not get it fenced.
    'broker.session.timeout.ms': nodes === 1 ? 9000 : 3000,
    'log.cleaner.backoff.ms': 500,
    'log.cleaner.dedupe.buffer.size': 16 * 1024 * 1024,
    'log.index.size.max.bytes': 1024 * 1024,
  };
}

/**
 * Ports that are free now. They lie below the range that the system hands to outgoing connections, so none of those
 * takes one while its broker starts or restarts.
 */
export async function freePorts(count: number): Promise<number[]> {
  const held = new Map<number, Server>();
  for (let tries = 0; held.size < count && tries < 1000; tries++) {
    const port = 12_000 + Math.floor(Math.random() * 20_000);
    const server = createServer().listen(port, LOOPBACK);
    await once(server, 'listening').then(
      () => held.set(port, server),
      () => undefined,
    );
  }
  await Promise.all([...held.values()].map((server) => once(server.close(), 'close')));
  if (held.size < count) throw new Error(`Found no ${count} free ports on ${LOOPBACK}.`);
  return [...held.keys()];
}
