import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka, logLevel } from 'kafkajs';
import { expect, test } from 'vitest';
import { readCard } from '../../src/cards/queries/stored-cards.js';
import { topicsOf } from '../../src/kafka/topic-layout.js';
import { Reference } from '../reference/reference.js';
import { brokers } from '../support/broker.js';
import { storedResults } from '../support/card-graph.js';
import { tangle, transfer } from '../support/tangles.js';
import { deploy, until } from './deployment.js';

const events = tangle(11, { cards: 60, events: 150 });
const expected = new Reference(events).results();

async function startAll(site, count: number, settings = {}) {
  const workers = Array.from({ length: count }, (_, at) =>
    site.start(`store-${at}`, { advertisedUrl: `http://worker-${at}`, ...settings }),
  );
  await until(() => {
    const active = workers.filter(({ status }) => status.state !== 'spare');
    const isSettled = ({ state, owners }) =>
      state === 'running' && new Set(owners.map(({ url }) => url)).size === Math.min(count, owners.length);
    return active.length > 0 && active.every(({ status }) => isSettled(status));
  });
  return workers;
}

function committed(workers, count: number) {
  const total = () => workers.reduce((sum, { status }) => sum + status.totals.events, 0);
  const epochs = () =>
    new Set(workers.filter(({ status }) => status.store).map(({ status }) => status.lastEpoch?.epoch));
  return until(() => total() === count && epochs().size === 1);
}

test('three workers share the graph, know its owners, trim the exchange, and send nothing when idle', async () => {
  const site = await deploy({ partitions: 8, inputPartitions: 11 });
  const workers = await startAll(site, 3, { batchSize: 15, standbyReplicas: 0 });
  await site.send(events);
  await committed(workers, events.length);
  expect(await site.published()).toEqual(expected);

  const { exchange } = site.topics;
  const ranges = () => site.kafka.admin.logRanges(exchange);
  // What stays is each worker's last word to each other, and the leader's decision.
  await until(async () => (await ranges()).reduce((sum, log) => sum + log.highWatermark - log.logStart, 0) <= 8);
  expect((await ranges())[0].logStart).toBeGreaterThan(50);

  for (const { status } of workers) {
    expect((await storedResults(status.store.committed)).cards.size).toBeLessThanOrEqual(expected.cards.size / 2);
    expect(status.lag).toBe(0);
  }
  for (const [card, record] of expected.cards) {
    const owner = workers[Number(workers[0].status.ownerOf(card).url.at(-1))].status;
    expect([owner.ownerOf(card).isSelf, readCard(owner.store.committed, card).record]).toEqual([true, record]);
  }

  const allEnds = () => site.ends(...topicsOf(site.topics).map(({ topic }) => topic));
  const before = await allEnds();
  await sleep(1500);
  expect(await allEnds()).toEqual(before);
});

test('a lone worker writes nothing to the exchange', async () => {
  const site = await deploy({ partitions: 4, inputPartitions: 1 });
  await site.send(events);
  await site.catchUp();
  expect(await site.published()).toEqual(expected);
  expect((await site.ends(site.topics.exchange)).map(({ offset }) => offset)).toEqual([0, 0, 0, 0]);
});

test('a worker beyond the partition count waits as a spare, and takes over', async () => {
  const site = await deploy({ partitions: 2 });
  const workers = await startAll(site, 3);
  await site.send(events.slice(0, 100));
  await committed(workers, 100);
  const [spare, ...others] = workers.filter(({ status }) => status.state === 'spare');
  expect(others).toEqual([]);
  await workers.find((worker) => worker !== spare).stop();
  await until(() => spare.status.state === 'running');
  await site.send(events.slice(100));
  await committed(workers, events.length);
  expect(await site.published()).toEqual(expected);
});

test('several workers with --until-idle all end, a spare too', async () => {
  const site = await deploy({ partitions: 2 });
  await site.send(events);
  await Promise.all(['a', 'b', 'c'].map((store) => site.catchUp(store, { batchSize: 30 })));
  expect(await site.published()).toEqual(expected);
});

test('an input topic may gain partitions while the workers run', async () => {
  const site = await deploy({ partitions: 2, inputPartitions: 1 });
  const workers = await startAll(site, 2, { topicCheckIntervalMs: 200 });
  await site.send(events);
  await committed(workers, events.length);

  const topic = site.topics.inputs.transfers;
  const admin = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
  await admin.createPartitions({ topicPartitions: [{ topic, count: 5 }] }).finally(() => admin.disconnect());
  await until(async () => (await site.kafka.admin.describeTopics([topic])).get(topic).partitions === 5);
  const added = [1, 2, 3, 4].map((at) => transfer(`new${at}`, 100));
  const appender = site.kafka.openAppender();
  await appender.append(
    added.map((event, at) => ({
      topic,
      partition: at + 1,
      records: [{ key: event.card, value: JSON.stringify(event) }],
    })),
  );
  const results = new Reference([...events, ...added]).results();
  await expect.poll(() => site.published(), { timeout: 30_000, interval: 300 }).toEqual(results);
});
