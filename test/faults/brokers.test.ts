import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startJvmCluster, type JvmCluster } from '../../deploy/local-broker/jvm-cluster.js';
import { LOOPBACK } from '../../deploy/local-broker/settings.js';
import { BrokerConnection } from '../../src/kafka/connection.js';
import { Contact } from '../../src/kafka/contact.js';
import { leaderOf, loseBroker, transactionCoordinator } from './support/broker-faults.js';
import { killBackfill } from './support/bulk-faults.js';
import { cutConnections, cutOff, delayConnections, silenceConnections } from './support/network-faults.js';
import { Proxy } from './support/proxy.js';
import { useRig } from './support/use-rig.js';

function useCluster(nodes: number) {
  let cluster: JvmCluster;
  beforeAll(async () => (cluster = await startJvmCluster({ nodes })).stop, 300_000);
  return () => cluster;
}

describe('on its only broker, the service carries on by itself', () => {
  const cluster = useCluster(1);

  describe('with one worker', () => {
    const survives = useRig(() => cluster().brokers, 1);

    test('after a restart', () => survives((rig) => loseBroker(rig, cluster(), cluster().nodes[0]!, 'SIGTERM')));
  });

  test('a silent connection takes the idle ones with it', async () => {
    const { brokers } = cluster();
    const proxy = await Proxy.before(brokers);
    onTestFinished(() => proxy.close());
    const contact = new Contact(2000);
    const address = { host: LOOPBACK, port: Object.values(proxy.ports)[0] };
    const [busy, idle] = [0, 1].map(() => new BrokerConnection(address, { brokers }, undefined, contact));
    await Promise.all([busy.call('ApiVersions', {}), idle.call('ApiVersions', {})]);
    proxy.silence();
    await expect(busy.call('ApiVersions', {})).rejects.toThrow('no answer in');
    expect(idle.isDead).toBe(true);
  });

  describe('with tokens, behind proxies', () => {
    const survives = useRig(() => cluster().brokers, null, { hasProxies: true, hasTokens: true, burstIntervalMs: 100 });

    test('from a backfill that was killed', () => survives((rig) => killBackfill(rig, 1)));

    test('when connections are cut, slow, silent or black-holed', () =>
      survives(async (rig) => {
        await rig.resize(2);
        await cutConnections(rig, 'follower');
        await delayConnections(rig, 'leader');
        await silenceConnections(rig, 'leader');
        await cutOff(rig, 'leader', 'late');
      }));
  });
});

describe('on three brokers with three replicas, two workers carry on by themselves', () => {
  const cluster = useCluster(3);
  const survives = useRig(() => cluster().brokers, 2);

  test("without the leader of the changelog's first partition", () =>
    survives(async (rig) =>
      loseBroker(rig, cluster(), await leaderOf(rig, cluster(), `${rig.prefix}.changelog`, 0), 'SIGKILL'),
    ));

  test('without the transaction coordinator', () =>
    survives(async (rig) => loseBroker(rig, cluster(), await transactionCoordinator(rig, cluster()), 'SIGKILL')));
});
