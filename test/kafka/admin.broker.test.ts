import { describe, expect, test, vi } from 'vitest';
import { BrokerConnection } from '../../src/kafka/connection.js';
import { uniquePrefix } from '../support/broker.js';
import { newTopic, useKafka, write } from './support.js';

const kafka = useKafka();

describe('the admin', () => {
  test('creates a topic once, describes it, and says why it cannot make another', async () => {
    const { admin } = kafka();
    const wanted = { topic: uniquePrefix(), partitions: 3, replicationFactor: 1, configs: { 'retention.ms': '-1' } };
    expect([await admin.createTopic(wanted), await admin.createTopic(wanted)]).toEqual([true, false]);

    const info = { partitions: 3, replicationFactor: 1, topicId: expect.stringMatching(/^[\w-]{22}$/) };
    expect(await admin.describeTopics([wanted.topic, uniquePrefix()])).toEqual(new Map([[wanted.topic, info]]));
    expect(await admin.topicConfigs(wanted.topic)).toMatchObject({ 'retention.ms': '-1', 'cleanup.policy': 'delete' });
    await expect(admin.createTopic({ ...wanted, topic: uniquePrefix(), replicationFactor: 99 })).rejects.toThrow(
      /INVALID_REPLICATION_FACTOR.*99/,
    );
  });

  test('does without topic ids where a broker knows only older metadata requests', async () => {
    const topic = await newTopic(kafka(), 2);
    const { send } = BrokerConnection.prototype;
    vi.spyOn(BrokerConnection.prototype, 'send').mockImplementation(function (this: BrokerConnection, name, build) {
      return send.call(this, name, (version) => build(name === 'Metadata' ? 9 : version));
    });
    expect((await kafka().admin.describeTopics([topic])).get(topic)).toMatchObject({ partitions: 2, topicId: null });
    expect(await kafka().admin.logRanges(topic)).toHaveLength(2);
  });

  test('finds offsets by time, and the end where nothing is that late', async () => {
    const topic = await newTopic(kafka(), 2);
    const appender = kafka().openAppender();
    const now = Date.now();
    for (const agoMs of [3000, 2000, 1000]) {
      vi.spyOn(Date, 'now').mockReturnValue(now - agoMs);
      await appender.append([write(topic, ['a'])]);
    }
    const at = async (timeMs: number) => (await kafka().admin.offsetsAtTime(topic, timeMs)).map(({ offset }) => offset);
    expect(await Promise.all([-1, now - 2000, now - 1999, now].map(at))).toEqual([
      [0, 0],
      [1, 0],
      [2, 0],
      [3, 0],
    ]);
  });

  test('says what to do about a missing topic', async () => {
    await expect(kafka().admin.logRanges('no-such-topic')).rejects.toThrow(
      /no-such-topic does not exist.*cardgraph topics create/,
    );
  });
});
