import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka, logLevel } from 'kafkajs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Position, ReaderOptions } from '../../src/service/ports.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { readCommitted } from '../support/kcat.js';
import { upstreamProducer } from '../support/open-transactions.js';
import { intercept, loseEveryOtherAnswer, newTopic, numbered, readToEnd, settled } from './support.js';
import { useKafka, valuesOf, write } from './support.js';

const kafka = useKafka();
const start = (topic: string, offset = 0, partition = 0) => ({ topic, partition, offset });

function open(from: Position[], options?: ReaderOptions) {
  const reader = kafka().openReader(from, options);
  onTestFinished(() => reader.close());
  return reader;
}

async function append(...writes: ReturnType<typeof write>[]) {
  const appender = kafka().openAppender();
  await appender.append(writes);
  await appender.close();
}

describe('the reader', () => {
  test('reports an empty partition once, waits for records, and loses nothing to an abort', async () => {
    const topic = await newTopic(kafka(), 2);
    const reader = open([start(topic)]);
    expect(await reader.poll()).toEqual([{ topic, partition: 0, records: [], nextOffset: 0, stableEnd: 0 }]);
    expect(await reader.poll(AbortSignal.timeout(50))).toEqual([]);

    await append(write(topic, ['a']), write(topic, ['b', 'c'], 1));
    expect(await reader.poll(AbortSignal.abort())).toEqual([]);
    expect(valuesOf((await reader.poll())[0]!.records)).toEqual(['a']);

    const other = open([start(topic, 1, 1)]);
    const [fetched] = await other.poll();
    expect(fetched).toMatchObject({ partition: 1, nextOffset: 2, stableEnd: 2 });
    expect(valuesOf(fetched!.records)).toEqual(['c']);

    const waiting = reader.poll();
    await reader.close();
    await expect(waiting).rejects.toMatchObject({ code: 'closed' });
  });

  test('drops the aborted records of three interleaved producers as kcat does, from any offset', async () => {
    const topic = await newTopic(kafka());
    const producers = await Promise.all(numbered(3).map(() => upstreamProducer(brokers(), uniquePrefix())));
    for (let round = 0; round < 8; round++) {
      const transactions = await Promise.all(producers.map((producer) => producer.transaction()));
      const commits = (index: number) => ((round >> index) & 1) === 1;
      for (const index of [0, 1, 2, 1, 0, 2]) {
        const value = `${commits(index) ? 'good' : 'aborted'} ${round} ${index}`;
        await transactions[index]!.send({ topic, messages: [{ value }, { value }] });
      }
      // The last to begin ends first, which is not the order in which kafkajs's own filter expects them.
      for (const index of [2, 1, 0]) await transactions[index]![commits(index) ? 'commit' : 'abort']();
    }
    await Promise.all(producers.map((producer) => producer.disconnect()));
    await settled(kafka(), topic);

    const truth = await readCommitted(brokers(), topic);
    expect(truth.map(({ payload }) => payload!.split(' ')[0])).toEqual(Array(48).fill('good'));
    for (const from of [0, 1, 7, 20, 33, 64, 101]) {
      const expected = truth.map(({ offset }) => offset).filter((offset) => offset >= from);
      for (const prefetchBytes of [200, undefined]) {
        const records = await readToEnd(kafka(), topic, from, { prefetchBytes });
        expect(records.map(({ offset }) => offset)).toEqual(expected);
      }
    }
  });

  test('stops before an open transaction, and moves past it and its marker when it aborts', async () => {
    const topic = await newTopic(kafka());
    await append(write(topic, ['plain']));
    const producer = await upstreamProducer(brokers(), uniquePrefix());
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: [{ value: 'open' }] });

    const reader = open([start(topic)]);
    expect(await reader.poll()).toMatchObject([{ nextOffset: 1, stableEnd: 1 }]);
    expect(await kafka().admin.logRanges(topic)).toMatchObject([{ logStart: 0, stableEnd: 1, highWatermark: 2 }]);
    await transaction.abort();
    await producer.disconnect();
    expect(await reader.poll()).toMatchObject([{ records: [], nextOffset: 3, stableEnd: 3 }]);
  });

  test('moves through batches that compaction has emptied, one fetch at a time', async () => {
    const eager = { 'segment.ms': '100', 'min.cleanable.dirty.ratio': '0', 'cleanup.policy': 'compact' };
    const topic = await newTopic(kafka(), 1, eager);
    // The broker keeps the header of each producer's last batch, even with no records left.
    for (let round = 0; round < 4; round++) await append(write(topic, ['a', 'b']));
    await vi.waitUntil(
      async () => {
        await append(write(topic, ['roll']));
        return (await readCommitted(brokers(), topic))[0]!.offset === 6;
      },
      { timeout: 60_000, interval: 300 },
    );

    expect(await open([start(topic)], { prefetchBytes: 1 }).poll()).toMatchObject([{ records: [], nextOffset: 2 }]);
    const records = await readToEnd(kafka(), topic, 0, { prefetchBytes: 1 });
    expect(records.slice(0, 2).map(({ offset }) => offset)).toEqual([6, 7]);
  });

  test('stops fetching while nobody polls, holds up no other reader, and survives lost answers', async () => {
    const topic = await newTopic(kafka());
    const values = numbered(30_000, 'x'.repeat(50));
    await append(write(topic, values));
    const unpolled = open([start(topic)], { prefetchBytes: 100_000 });

    loseEveryOtherAnswer('Fetch');
    expect(valuesOf(await readToEnd(kafka(), topic))).toEqual(values);
    const waiting = (await unpolled.poll()).flatMap(({ records }) => records);
    expect(waiting.length).toBeLessThan(values.length / 4);
  });

  test('starves no partition when one is always ahead in line', async () => {
    const topic = await newTopic(kafka(), 2);
    await append(write(topic, numbered(30_000, 'x'.repeat(50))), write(topic, ['y'.repeat(200_000)], 1));
    const reader = open([start(topic), start(topic, 0, 1)], { prefetchBytes: 1000 });
    const served = [];
    for (let polls = 0; polls < 3; polls++) served.push(...(await reader.poll()).filter((f) => f.records.length > 0));
    expect(served.map(({ partition }) => partition)).toContain(1);
  });

  test.each([
    { offset: 1, side: 'before' },
    { offset: 9, side: 'past' },
  ])('refuses a position $side the log, and resets nothing', async ({ offset }) => {
    const topic = await newTopic(kafka());
    await append(write(topic, numbered(5)));
    await kafka().admin.deleteRecords([start(topic, 3)]);
    const expected = { code: 'offset_out_of_range', position: start(topic, offset), logStart: 3, logEnd: 5 };
    await expect(open([start(topic, offset)]).poll()).rejects.toMatchObject(expected);
  });

  test('does not carry its position over to a new topic of the same name', async () => {
    const topic = await newTopic(kafka());
    const before = (await kafka().admin.describeTopics([topic])).get(topic)!;
    const reader = open([start(topic)]);
    await reader.poll();
    let resume!: () => void;
    const recreated = new Promise<void>((resolve) => (resume = resolve));
    let refused = false;
    intercept('Fetch', async (send) => {
      const answer = (await send()) as { partitions: { errorCode: number }[] };
      refused ||= answer.partitions[0]!.errorCode !== 0;
      if (refused) await recreated;
      return answer;
    });
    await sleep(600);

    const admin = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
    await admin.deleteTopics({ topics: [topic] });
    await admin.disconnect();
    await vi.waitUntil(() => refused, { timeout: 10_000 });
    await kafka().admin.createTopic({ topic, partitions: 1, configs: {} });
    resume();

    await expect(reader.poll()).rejects.toThrow(/deleted and recreated/);
    expect((await kafka().admin.describeTopics([topic])).get(topic)!.topicId).not.toBe(before.topicId);
  });

  test('arms next to no timers while idle', async () => {
    const reader = open([start(await newTopic(kafka()))]);
    await reader.poll();
    const timers = vi.spyOn(globalThis, 'setTimeout');
    const requests = intercept('Fetch', (send) => send());
    await sleep(600);
    expect(timers.mock.calls.length).toBeLessThanOrEqual(requests.mock.calls.length + 3);
  });
});
