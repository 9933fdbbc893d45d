// The ways in which an operator, or retention, can take a changelog's records.
import { ConfigResourceTypes, Kafka, logLevel } from 'kafkajs';
import { createTopics } from '../../src/kafka/topics.js';
import { brokers } from '../support/broker.js';
import { until } from './deployment.js';

async function withAdmin(work) {
  const admin = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
  await work(admin).finally(() => admin.disconnect());
}

export async function setPolicy({ topics, kafka }, value: string) {
  const configs = { 'cleanup.policy': value, 'max.message.bytes': '8388608' };
  const configEntries = Object.entries(configs).map(([name, value]) => ({ name, value }));
  const resources = [{ type: ConfigResourceTypes.TOPIC, name: topics.changelog, configEntries }];
  await withAdmin((admin) => admin.alterConfigs({ resources }));
  await until(async () => (await kafka.admin.topicConfigs(topics.changelog))['cleanup.policy'] === value);
}

/** Kafka deletes records only under the policy `delete`, so that is set for a moment. */
export async function deleteRecords(site, choose = (ends) => ends) {
  const before = choose(await site.ends(site.topics.changelog));
  await setPolicy(site, 'compact,delete');
  await until(() =>
    site.kafka.admin.deleteRecords(before).then(
      () => true,
      () => false,
    ),
  );
  await setPolicy(site, 'compact');
}

export async function recreate(site, ...topics: string[]) {
  await withAdmin((admin) => admin.deleteTopics({ topics }));
  await until(async () => (await site.kafka.admin.describeTopics(topics)).size === 0);
  await createTopics(site.kafka.admin, site.topics, { partitions: 2 });
}

export const LOSSES = {
  emptied: (site) => deleteRecords(site),
  'cut in one partition': (site) => deleteRecords(site, ([, end]) => [{ ...end, offset: end.offset >> 1 }]),
  'deleted and made again': (site) => recreate(site, site.topics.changelog),
};
