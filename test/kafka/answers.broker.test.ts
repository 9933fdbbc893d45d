// Answers that a healthy broker of today does not give. Each is the real broker's answer, altered on its way back.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../src/kafka/kafkajs.js';
import { isRecreated } from '../../src/service/layout.js';
import { uniquePrefix } from '../support/broker.js';
import { intercept, loseEveryOtherAnswer, newTopic, readToEnd, useKafka, valuesOf, write } from './support.js';

const kafka = useKafka();

function alterFirstAnswer(name: string, alter: (answer) => void) {
  let answers = 0;
  intercept(name, async (send) => {
    const answer = await send();
    if (answers++ === 0) alter(answer);
    return answer;
  });
}

/** Changes the bytes of each metadata answer before they are decoded. */
function alterMetadataBytes(alter: (payload: Buffer) => void) {
  const { send } = Connection.prototype;
  vi.spyOn(Connection.prototype, 'send').mockImplementation(function (this: unknown, { request, response }) {
    const decode = (payload) => (request.apiName === 'Metadata' && alter(payload), response.decode(payload));
    return send.call(this, { request, response: { ...response, decode } });
  });
}

describe('a topic id of all zeros', () => {
  test('is no id, also to a reader that has seen the real one', async () => {
    const topic = await newTopic(kafka());
    const topicIdNow = async () => (await kafka().admin.describeTopics([topic])).get(topic)!.topicId;
    const id = Buffer.from((await topicIdNow())!, 'base64url');
    const reader = kafka().openReader([{ topic, partition: 0, offset: 0 }]);
    onTestFinished(() => reader.close());
    await reader.poll();

    alterMetadataBytes(
      (payload) => payload.includes(id) && payload.fill(0, payload.indexOf(id), payload.indexOf(id) + 16),
    );
    expect(await topicIdNow()).toBeNull();
    const fetches = loseEveryOtherAnswer('Fetch');
    await vi.waitUntil(() => fetches.requests > 0, { timeout: 10_000 });
    await kafka()
      .openAppender()
      .append([write(topic, ['a'])]);
    expect(valuesOf((await reader.poll())[0]!.records)).toEqual(['a']);
  });

  test('that was stored does not make a topic count as recreated', () => {
    const layout = { topics: new Map([['t', { partitions: 1, replicationFactor: 1, topicId: 'real' }]]) };
    expect([isRecreated(layout, 't', 'A'.repeat(22)), isRecreated(layout, 't', 'other')]).toEqual([false, true]);
  });
});

test('metadata with no brokers is asked for again', async () => {
  const topic = await newTopic(kafka());
  alterFirstAnswer('Metadata', (answer) => {
    answer.brokers = [];
    answer.topicMetadata[0].topicErrorCode = 3;
  });
  expect([...(await kafka().admin.describeTopics([topic])).keys()]).toEqual([topic]);
});

test('a throttle time in metadata holds back the next request', async () => {
  const [throttleTimeAt, throttleMs] = [1, 300];
  alterMetadataBytes((payload) => payload.writeInt32BE(throttleMs, throttleTimeAt));
  const startedMs = Date.now();
  await kafka().admin.cluster();
  await kafka().admin.cluster();
  expect(Date.now() - startedMs).toBeGreaterThanOrEqual(throttleMs);
});

describe('a passing error', () => {
  test.each([
    ['UNKNOWN_SERVER_ERROR', -1],
    ['BROKER_NOT_AVAILABLE', 8],
    ['INCONSISTENT_TOPIC_ID', 103],
    ['FETCH_SESSION_TOPIC_ID_ERROR', 106],
  ])('%s is retried', async (_, errorCode) => {
    const topic = await newTopic(kafka());
    await kafka()
      .openAppender()
      .append([write(topic, ['a'])]);
    alterFirstAnswer('Fetch', (answer) => (answer.partitions[0].errorCode = errorCode));
    expect(valuesOf(await readToEnd(kafka(), topic))).toEqual(['a']);
  });

  test.each([
    ['DUPLICATE_SEQUENCE_NUMBER', 46],
    ['TRANSACTION_COORDINATOR_FENCED', 52],
    ['TRANSACTION_ABORTABLE', 120],
  ])('%s costs the transaction and not the process', async (_, errorCode) => {
    const topic = await newTopic(kafka());
    const writer = await kafka().openWriter(uniquePrefix());
    alterFirstAnswer('Produce', (answer) => (answer.topics[0].partitions[0].errorCode = errorCode));
    const failure = { code: 'transaction_aborted', isFatal: false };
    await expect(writer.commit({ writes: [write(topic, ['a'])] })).rejects.toMatchObject(failure);
  });
});

test('an idempotent producer that an older broker refuses names the ACL', async () => {
  const topic = await newTopic(kafka());
  alterFirstAnswer('InitProducerId', (answer) => (answer.errorCode = 31));
  await expect(
    kafka()
      .openAppender()
      .append([write(topic, ['a'])]),
  ).rejects.toThrow(/IdempotentWrite/);
});
