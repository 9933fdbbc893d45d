// What can befall the brokers, and what other producers can leave in the input topics.
import { randomBytes } from 'node:crypto';
import type { JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import type { JvmNode } from '../../../deploy/local-broker/jvm-node.js';
import { kcat } from '../../support/kcat.js';
import { upstreamProducer } from '../../support/open-transactions.js';
import { PARTITIONS, type Rig } from './rig.js';

interface Partition {
  partition: number;
  leader: number;
  isrs: unknown[];
}

async function partitionsByTopic({ brokers }: Rig): Promise<Map<string, Partition[]>> {
  const { topics } = JSON.parse(await kcat(brokers, ['-L', '-J', '-m', '30']));
  return new Map(topics.map(({ topic, partitions }) => [topic, partitions]));
}

export async function leaderOf(rig: Rig, cluster: JvmCluster, topic: string, partition: number): Promise<JvmNode> {
  return rig.until(`a leader of ${topic}`, async () => {
    const partitions = (await partitionsByTopic(rig)).get(topic)!;
    return cluster.nodes[partitions.find((found) => found.partition === partition)!.leader];
  });
}

/** Kafka places a transactional id by Java's hash of it. This is the id of the worker that leads. */
export async function transactionCoordinator(rig: Rig, cluster: JvmCluster): Promise<JvmNode> {
  const hash = [...`${rig.prefix}.service.0`].reduce(
    (sum, letter) => (Math.imul(sum, 31) + letter.charCodeAt(0)) | 0,
    0,
  );
  const { length } = (await partitionsByTopic(rig)).get('__transaction_state')!;
  return leaderOf(rig, cluster, '__transaction_state', Math.abs(hash) % length);
}

/** Where other brokers are left, the service must catch up while this one is still down. */
export async function loseBroker(rig: Rig, cluster: JvmCluster, node: JvmNode, signal: 'SIGTERM' | 'SIGKILL') {
  await node.stop(signal);
  if (cluster.nodes.length > 1) await rig.flowsAgain();
  await node.start();
  await rig.until('all replicas to be in sync', async () => {
    const partitions = [...(await partitionsByTopic(rig)).values()].flat();
    return partitions.length > 0 && partitions.every(({ isrs }) => isrs.length === cluster.nodes.length);
  });
  await rig.flowsAgain();
}

/** Three producers write to the same partitions in turns, and each round ends in every mix of commits and aborts. */
export async function interleaveTransactions(rig: Rig): Promise<{ committed: string[]; aborted: string[] }> {
  const stem = randomBytes(3).toString('hex');
  const topic = `${rig.prefix}.transfers`;
  const producers = await Promise.all(
    [0, 1, 2].map((at) => upstreamProducer(rig.brokers, `${rig.prefix}.upstream.${at}`)),
  );
  const cards = { committed: [], aborted: [] };
  for (let round = 0; round < 8; round++) {
    const partition = rig.random.below(PARTITIONS);
    const transactions = await Promise.all(producers.map((producer) => producer.transaction()));
    const fateOf = (at: number) => ((round >> at) & 1 ? 'committed' : 'aborted');
    for (const [turn, at] of [0, 1, 2, 1, 0, 2].entries()) {
      const card = `${fateOf(at)}.${stem}.${round}.${turn}`;
      cards[fateOf(at)].push(card);
      await transactions[at]!.send({ topic, messages: [{ partition, key: card, value: JSON.stringify({ card }) }] });
    }
    for (const at of rig.random.shuffle([0, 1, 2]))
      await transactions[at]![fateOf(at) === 'aborted' ? 'abort' : 'commit']();
  }
  await Promise.all(producers.map((producer) => producer.disconnect()));
  await rig.healed();
  return cards;
}
