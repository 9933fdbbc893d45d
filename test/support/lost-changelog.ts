// The ways in which an operator, or retention, can take a changelog's records. A site is `{ brokers, kafka, topics }`.
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { createTopics } from '../../src/kafka/topics.js';

/** Brokers learn of a change a moment after it is made. */
async function eventually(isDone: () => Promise<boolean>) {
  for (let tries = 0; !(await isDone()); tries++) {
    if (tries === 1000) throw new Error('The brokers did not take a change');
    await sleep(20);
  }
}

async function withAdmin({ brokers }, work) {
  const admin = new kafkajs.Kafka({ brokers: brokers.split(','), logLevel: kafkajs.logLevel.NOTHING }).admin();
  await work(admin).finally(() => admin.disconnect());
}

export async function setPolicy(site, policy: string) {
  const { changelog } = site.topics;
  const configs = { 'cleanup.policy': policy, 'max.message.bytes': '8388608' };
  const configEntries = Object.entries(configs).map(([name, value]) => ({ name, value }));
  const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: changelog, configEntries }];
  await withAdmin(site, (admin) => admin.alterConfigs({ resources }));
  await eventually(async () => (await site.kafka.admin.topicConfigs(changelog))['cleanup.policy'] === policy);
}

/** Kafka deletes records only under the policy `delete`, so that is set for a moment. */
export async function deleteRecords(site, choose = (ends) => ends) {
  const { admin } = site.kafka;
  await setPolicy(site, 'compact,delete');
  const ranges = await admin.logRanges(site.topics.changelog);
  const before = choose(
    ranges.map(({ topic, partition, highWatermark }) => ({ topic, partition, offset: highWatermark })),
  );
  await eventually(() =>
    admin.deleteRecords(before).then(
      () => true,
      () => false,
    ),
  );
  await setPolicy(site, 'compact');
}

export async function recreate(site, ...topics: string[]) {
  await withAdmin(site, (admin) => admin.deleteTopics({ topics }));
  await eventually(async () => (await site.kafka.admin.describeTopics(topics)).size === 0);
  await createTopics(site.kafka.admin, site.topics);
}

export const LOSSES = {
  emptied: (site) => deleteRecords(site),
  'cut in one partition': (site) => deleteRecords(site, ([, end]) => [{ ...end, offset: end.offset >> 1 }]),
  'deleted and made again': (site) => recreate(site, site.topics.changelog),
};
