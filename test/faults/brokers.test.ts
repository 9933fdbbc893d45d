import { beforeAll, describe, test } from 'vitest';
import { startJvmCluster, type JvmCluster } from '../../deploy/local-broker/jvm-cluster.js';
import { leaderOf, loseBroker, transactionCoordinator } from './support/broker-faults.js';
import { useRig } from './support/use-rig.js';

function useCluster(nodes: number) {
  let cluster: JvmCluster;
  beforeAll(async () => (cluster = await startJvmCluster({ nodes })).stop, 300_000);
  return () => cluster;
}

describe('on its only broker, the service carries on by itself', () => {
  const cluster = useCluster(1);
  const survives = useRig(() => cluster().brokers, 1);

  test('after a restart', () => survives((rig) => loseBroker(rig, cluster(), cluster().nodes[0]!, 'SIGTERM')));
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
