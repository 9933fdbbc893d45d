// What takes a broker of its own: unusual settings, a quota, and a log that is cut.
import { readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import { requests } from 'kafkajs/src/protocol/requests/index.js';
import { afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { runKafkaTool } from '../../deploy/local-broker/jars.js';
import { startJvmCluster, type JvmCluster } from '../../deploy/local-broker/jvm-cluster.js';
import { serveCards } from '../../src/index.js';
import { connectKafka } from '../../src/kafka/connect.js';
import { BrokerConnection } from '../../src/kafka/connection.js';
import { Connection } from '../../src/kafka/kafkajs.js';
import { parseBrokers } from '../../src/kafka/settings.js';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { createTopics } from '../../src/kafka/topics.js';
import type { KafkaPorts } from '../../src/service/ports.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { readCommitted } from '../support/kcat.js';
import { intercept, newTopic, numbered, write } from './support.js';

const PATIENTLY = { timeout: 30_000 };

let cluster: JvmCluster;
let kafka: KafkaPorts;

beforeAll(async () => {
  const properties = { 'transaction.state.log.replication.factor': 3, 'offsets.retention.check.interval.ms': 200 };
  cluster = await startJvmCluster({ properties });
  kafka = await connectKafka({ brokers: cluster.brokers });
  return () => kafka.close().then(cluster.stop);
}, 300_000);

afterEach(() => void vi.restoreAllMocks());

/** The broker cannot make this topic by itself, as it wants three replicas. */
const makeTransactionLog = () => kafka.admin.createTopic({ topic: '__transaction_state', partitions: 2, configs: {} });
const issues = (count: number, stem: string) => numbered(count, stem).map((card) => JSON.stringify({ card }));

async function append(topic: string, values: string[]) {
  const appender = kafka.openAppender();
  await appender.append([write(topic, values)]).finally(() => appender.close());
}

test('a cluster that is too small for its transaction log is told so', async () => {
  const impatient = await connectKafka({ brokers: cluster.brokers, retryTimeoutMs: 300 });
  onTestFinished(() => impatient.close());
  await expect(impatient.openWriter('id')).rejects.toThrow(
    /has 1 broker\b.*transaction\.state\.log\.replication\.factor/,
  );
});

test("the group's offsets outlast their retention while it runs, and come back at a start", async () => {
  await makeTransactionLog();
  const [groupId, topic, other] = ['quiet.service', 'quiet.transfers', await newTopic(kafka)];
  const monitor = new Kafka({ brokers: [cluster.brokers], logLevel: logLevel.NOTHING }).admin();
  onTestFinished(() => monitor.disconnect());
  const offsetIn = async (name) => (await monitor.fetchOffsets({ groupId, topics: [name] }))[0]!.partitions[0]!.offset;
  const options = { brokers: cluster.brokers, prefix: 'quiet', store: scratchFolder(), logLevel: 'silent' };
  await kafka.admin.createTopic({ topic, partitions: 1, configs: {} });
  await append(topic, issues(3, 'a'));
  await serveCards({ ...options, createTopics: { partitions: 1 }, untilIdle: true });
  await vi.waitUntil(() => monitor.deleteGroups([groupId]).catch(() => false), PATIENTLY);

  const calls = vi.spyOn(BrokerConnection.prototype, 'call').mock.calls;
  const stop = new AbortController();
  const running = serveCards({ ...options, signal: stop.signal });
  onTestFinished(async () => void (stop.abort(), await running));
  await expect.poll(() => offsetIn(topic), PATIENTLY).toBe('3');

  // Version 4 of this request sets a retention of its own, which saves waiting for the broker's minute.
  const { memberId, generationId } = calls.findLast(([name]) => name === 'SyncGroup')![1];
  const topics = [topic, other].map((name) => ({ topic: name, partitions: [{ partition: 0, offset: '3' }] }));
  const fields = { groupId, memberId, groupGenerationId: generationId, retentionTime: 1, topics };
  const coordinator = new BrokerConnection(parseBrokers(cluster.brokers)[0]!, { brokers: cluster.brokers }, undefined);
  const { responses } = await coordinator.send('OffsetCommit', () =>
    requests.OffsetCommit.protocol({ version: 4 })(fields),
  );
  coordinator.close(new Error('done'));
  expect(responses.map(({ partitions }) => partitions[0].errorCode)).toEqual([0, 0]);
  await expect.poll(() => offsetIn(other), PATIENTLY).toBe('-1');
  expect(await offsetIn(topic)).toBe('3');
});

test('a log that was cut and has grown again is noticed, by a reader and by the next start', async () => {
  await makeTransactionLog();
  const [node] = cluster.nodes;
  const topic = 'cut.transfers';
  const folder = join(node!.dataFolder, `${topic}-0`);
  const segment = join(folder, `${'0'.repeat(20)}.log`);
  await kafka.admin.createTopic({ topic, partitions: 1, configs: {} });
  await append(topic, issues(20, 'kept'));
  const keptBytes = statSync(segment).size;
  await append(topic, issues(50, 'cut'));

  const options = {
    brokers: cluster.brokers,
    prefix: 'cut',
    store: scratchFolder(),
    logLevel: 'silent',
    untilIdle: true,
  };
  await serveCards({ ...options, createTopics: { partitions: 1 } });
  const common = ['--brokers', cluster.brokers, '--transfers-topic', topic, '--balances-topic', 'cut.balances'];
  const backfilled = { ...options, prefix: 'filled', transfersTopic: topic, balancesTopic: 'cut.balances' };
  await createTopics(kafka.admin, topicNames({ prefix: 'filled' }), { partitions: 1 });
  const backfill = await runCli(['backfill', ...common, '--prefix', 'filled', '--store', scratchFolder()]);
  expect(backfill.code, backfill.stderr).toBe(0);
  const reader = kafka.openReader([{ topic, partition: 0, offset: 0 }]);
  onTestFinished(() => reader.close());
  expect(await reader.poll()).toMatchObject([{ nextOffset: 70 }]);

  // As an unclean election leaves it: a new leader epoch on a shorter log. The reader sees it only once it has grown.
  let resume!: () => void;
  const grown = new Promise<void>((resolve) => (resume = resolve));
  intercept('Fetch', (send) => grown.then(send));
  await node!.stop('SIGTERM');
  truncateSync(segment, keptBytes);
  for (const name of readdirSync(folder)) if (/index$|snapshot$/.test(name)) rmSync(join(folder, name));
  await node!.start();
  await append(topic, issues(80, 'new'));
  resume();

  await expect.soft(reader.poll()).rejects.toMatchObject({ code: 'offset_out_of_range', cutAt: 20 });
  // The store is new, so the leader epoch comes from the changelog.
  await expect(serveCards({ ...options, store: scratchFolder() })).rejects.toMatchObject({
    code: 'input_lost',
    message: expect.stringMatching(/cut\.transfers:0 was read up to offset 70.*cut at 20.*read on from offset 20/),
  });
  await expect(serveCards({ ...backfilled, store: scratchFolder() })).rejects.toThrow(/cut at 20/);
  const flags = [...common, '--prefix', 'cut', '--store', options.store, '--http', '127.0.0.1:0'];
  const { stdout } = await runCli(['serve', ...flags, '--until-idle', '--skip-lost-input', '--stats', '-']);
  expect(JSON.parse(stdout)).toMatchObject({ events: 80 });
  expect(await serveCards(options)).toMatchObject({ events: 0 });
  expect(await readCommitted(cluster.brokers, 'cut.account-roots')).toHaveLength(150);
});

test('a throttle that outlasts the time-out of a request is waited out on the same connection', async () => {
  const topic = await newTopic(kafka);
  const quota = ['--entity-type', 'clients', '--entity-default', '--add-config', 'producer_byte_rate=10000'];
  await runKafkaTool('org.apache.kafka.tools.ConfigCommand', [
    '--bootstrap-server',
    cluster.brokers,
    '--alter',
    ...quota,
  ]);
  const appender = kafka.openAppender();
  // The broker averages over ten seconds, so this earns a throttle of five.
  const startedMs = Date.now();
  await appender.append([write(topic, ['x'.repeat(150_000)])]);

  const { send } = BrokerConnection.prototype;
  vi.spyOn(BrokerConnection.prototype, 'send').mockImplementation(function (this: BrokerConnection, name, build) {
    return send.call(this, name, build, 2000);
  });
  const connects = vi.spyOn(Connection.prototype, 'connect');
  expect(await appender.append([write(topic, ['after'])])).toEqual([[1]]);
  expect(connects).not.toHaveBeenCalled();
  expect(Date.now() - startedMs).toBeGreaterThan(2000);
});
