import { Kafka, logLevel } from 'kafkajs';
import { describe, expect, test, vi } from 'vitest';
import { connectKafka } from '../../src/kafka/connect.js';
import { ConnectionLost } from '../../src/kafka/errors.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { readCommitted } from '../support/kcat.js';
import { intercept, loseEveryOtherAnswer, newTopic, numbered, readToEnd, settled, useKafka, write } from './support.js';

const kafka = useKafka();

async function committed(topic: string, partition = 0) {
  await settled(kafka(), topic);
  const records = await readCommitted(brokers(), topic);
  return records.filter((record) => record.partition === partition).map(({ payload }) => payload);
}

describe('the transactional writer', () => {
  test('commits text, bytes and tombstones to explicit partitions, and says where they end', async () => {
    const topic = await newTopic(kafka(), 3);
    const writer = await kafka().openWriter(uniquePrefix());
    const odd = [
      { key: 'é😀', value: new TextEncoder().encode('bytes') },
      { key: null, value: '' },
      { key: 'gone', value: null },
    ];
    const writes = [
      write(topic, ['a']),
      { topic, partition: 2, records: odd },
      write(topic, ['b']),
      write(topic, [], 1),
    ];

    expect(await writer.commit({ writes })).toEqual([
      { topic, partition: 0, offset: 2 },
      { topic, partition: 2, offset: 3 },
    ]);
    expect(await committed(topic)).toEqual(['a', 'b']);
    const last = (await readCommitted(brokers(), topic)).filter(({ partition }) => partition === 2);
    expect(last.map(({ key, payload }) => [key, payload])).toEqual([
      ['é😀', 'bytes'],
      [null, ''],
      ['gone', null],
    ]);
  });

  test("splits by bytes what exceeds the topic's limit, and writes it once though answers are lost", async () => {
    const topic = await newTopic(kafka(), 2);
    const values = numbered(20_000, 'x'.repeat(50));
    const writer = await kafka().openWriter(uniquePrefix());
    const produce = loseEveryOtherAnswer('Produce');

    await writer.commit({ writes: [write(topic, values), write(topic, ['few'], 1)] });

    expect(produce.requests).toBeGreaterThanOrEqual(8);
    expect(await committed(topic)).toEqual(values);
    expect(await committed(topic, 1)).toEqual(['few']);
  });

  test('splits batches until a topic with a low limit takes them, and remembers the size', async () => {
    const topic = await newTopic(kafka(), 2, { 'max.message.bytes': '10000' });
    const values = numbered(1000, 'x'.repeat(50));
    const writer = await kafka().openWriter(uniquePrefix());
    loseEveryOtherAnswer('Produce');
    await writer.commit({ writes: [write(topic, values), write(topic, ['few'], 1)] });

    const errorCodes = new Set();
    vi.restoreAllMocks();
    intercept('Produce', async (send) => {
      const answer = await send();
      errorCodes.add(answer.topics[0].partitions[0].errorCode);
      return answer;
    });
    await writer.commit({ writes: [write(topic, values)] });
    expect(errorCodes).toEqual(new Set([0]));
    expect(await committed(topic)).toEqual([...values, ...values]);
    expect(await committed(topic, 1)).toEqual(['few']);
  });

  test('sends one request to a broker for all of its partitions', async () => {
    const topic = await newTopic(kafka(), 24);
    const writer = await kafka().openWriter(uniquePrefix());
    const spy = intercept('Produce', (send) => send());
    await writer.commit({ writes: numbered(24).map((value, partition) => write(topic, [value], partition)) });
    const requests = spy.mock.calls.filter(([name]) => name === 'Produce');
    expect(requests.length).toBeLessThanOrEqual((await kafka().admin.cluster()).brokers);
  });

  test('commits back to back, also transactions that hold only the offsets of a new group', async () => {
    const topic = await newTopic(kafka());
    const groupId = uniquePrefix();
    const writer = await kafka().openWriter(uniquePrefix());
    for (let offset = 1; offset <= 50; offset++) {
      await writer.commit({ writes: [], groupOffsets: { groupId, positions: [{ topic, partition: 0, offset }] } });
    }

    const monitor = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
    const mirrored = async () => (await monitor.fetchOffsets({ groupId, topics: [topic] }))[0]!.partitions[0]!.offset;
    await expect.poll(mirrored, { timeout: 10_000 }).toBe('50');
    await monitor.disconnect();
  });

  test.each(['AddPartitionsToTxn', 'Produce', 'EndTxn'])(
    'is fenced by the mere opening of another just before its %s, and commits nothing',
    async (step) => {
      const topic = await newTopic(kafka());
      const id = uniquePrefix();
      const zombie = await kafka().openWriter(id);
      await zombie.commit({ writes: [write(topic, ['before'])] });
      let opening: ReturnType<ReturnType<typeof kafka>['openWriter']> | undefined;
      intercept(step, (send) => (opening ??= kafka().openWriter(id)).then(send));

      await expect(zombie.commit({ writes: [write(topic, ['zombie'])] })).rejects.toMatchObject({ code: 'fenced' });
      await (await opening!).commit({ writes: [write(topic, ['after'])] });
      expect(await committed(topic)).toEqual(['before', 'after']);
    },
  );

  test.each([
    { lost: 'answer', outcome: ['unsure', 'next'] },
    { lost: 'request', outcome: ['next'] },
  ])('never repeats a commit whose $lost was lost, and the next writer settles it', async ({ lost, outcome }) => {
    const topic = await newTopic(kafka());
    const id = uniquePrefix();
    const writer = await kafka().openWriter(id);
    let asked = 0;
    intercept('EndTxn', async (send) => {
      asked++;
      if (lost === 'answer') await send();
      throw new ConnectionLost('lost');
    });

    for (const value of ['unsure', 'refused']) {
      await expect(writer.commit({ writes: [write(topic, [value])] })).rejects.toMatchObject({
        code: 'commit_unknown',
      });
    }
    expect(asked).toBe(1);
    vi.restoreAllMocks();
    await (await kafka().openWriter(id)).commit({ writes: [write(topic, ['next'])] });
    expect(await committed(topic)).toEqual(outcome);
  });

  test('aborts when a leader stays out of reach', async () => {
    const topic = await newTopic(kafka());
    const impatient = await connectKafka({ brokers: brokers(), retryTimeoutMs: 2000 });
    const writer = await impatient.openWriter(uniquePrefix());
    intercept('Produce', (send) => send().then(() => Promise.reject(new ConnectionLost('lost'))));

    const failure = await writer.commit({ writes: [write(topic, ['a'])] }).catch((error) => error);
    expect(failure).toMatchObject({ code: 'transaction_aborted', isFatal: false });
    expect(await committed(topic)).toEqual([]);
    await impatient.close();
  });

  test('names a record that is too large, or a topic that is missing, and commits none of the rest', async () => {
    const topic = await newTopic(kafka(), 2);
    const commit = async (bad: ReturnType<typeof write>) =>
      (await kafka().openWriter(uniquePrefix())).commit({ writes: [write(topic, ['good']), bad] });

    await expect(commit(write(topic, ['x'.repeat(2 ** 20)], 1))).rejects.toMatchObject({
      code: 'record_too_large',
      message: expect.stringMatching(new RegExp(`${topic}:1.*max.message.bytes`)),
    });
    await expect(commit(write(`${topic}-not`, ['x']))).rejects.toMatchObject({ code: 'missing_topic', isFatal: true });
    expect(await committed(topic)).toEqual([]);
    expect(await kafka().admin.describeTopics([`${topic}-not`])).toEqual(new Map());
  });
});

describe('the appender', () => {
  test('writes overlapping calls in order and once, and gives each record its offset', async () => {
    const topic = await newTopic(kafka(), 2);
    const appender = kafka().openAppender();
    loseEveryOtherAnswer('Produce');

    const offsets = await Promise.all([
      appender.append([write(topic, ['a', 'b']), write(topic, ['other'], 1), write(topic, []), write(topic, ['c'])]),
      appender.append([write(topic, ['d'])]),
    ]);

    expect(offsets).toEqual([[[0, 1], [0], [], [2]], [[3]]]);
    expect(await committed(topic)).toEqual(['a', 'b', 'c', 'd']);
  });

  test('goes on after all that it wrote was deleted, and carries a record of several megabytes', async () => {
    const topic = await newTopic(kafka(), 1, { 'max.message.bytes': '8388608' });
    const appender = kafka().openAppender();
    await appender.append([write(topic, ['old'])]);
    await kafka().admin.deleteRecords([{ topic, partition: 0, offset: 1 }]);

    const value = Buffer.alloc(7 * 2 ** 20, 'large');
    expect(await appender.append([{ topic, partition: 0, records: [{ key: null, value }] }])).toEqual([[1]]);
    const [record] = await readToEnd(kafka(), topic, 1, { prefetchBytes: 1024 });
    expect(record!.value!.equals(value)).toBe(true);
  });
});
