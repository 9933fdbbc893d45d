import { afterAll, afterEach, beforeAll, onTestFinished, vi } from 'vitest';
import { connectKafka } from '../../src/kafka/connect.js';
import { BrokerConnection } from '../../src/kafka/connection.js';
import { ConnectionLost } from '../../src/kafka/errors.js';
import type { KafkaPorts, ReaderOptions, ReadRecord, PartitionRecords } from '../../src/service/ports.js';
import { brokers, uniquePrefix } from '../support/broker.js';

/** Ports on the shared broker, for the tests of one file. */
export function useKafka(): () => KafkaPorts {
  let kafka: KafkaPorts;
  beforeAll(async () => void (kafka = await connectKafka({ brokers: brokers() })));
  afterEach(() => void vi.restoreAllMocks());
  afterAll(() => kafka.close());
  return () => kafka;
}

export async function newTopic(kafka: KafkaPorts, partitions = 1, configs = {}): Promise<string> {
  const topic = uniquePrefix();
  await kafka.admin.createTopic({ topic, partitions, configs });
  return topic;
}

export function write(topic: string, values: readonly string[], partition = 0): PartitionRecords {
  return { topic, partition, records: values.map((value) => ({ key: value, value })) };
}

export const numbered = (count: number, stem = '') => Array.from({ length: count }, (_, index) => `${stem}${index}`);
export const valuesOf = (records: readonly ReadRecord[]) => records.map(({ value }) => value?.toString() ?? null);

/** Reads partition 0 with our reader, up to the high watermark, so every transaction must be ending. */
export async function readToEnd(kafka: KafkaPorts, topic: string, offset = 0, options?: ReaderOptions) {
  const [range] = await kafka.admin.logRanges(topic);
  const reader = kafka.openReader([{ topic, partition: 0, offset }], options);
  onTestFinished(() => reader.close());
  const records: ReadRecord[] = [];
  while (offset < range!.highWatermark) {
    for (const fetched of await reader.poll()) {
      for (const record of fetched.records) records.push(record);
      offset = fetched.nextOffset;
    }
  }
  await reader.close();
  return records;
}

/** Waits for the markers of transactions that have been committed or aborted. */
export function settled(kafka: KafkaPorts, topic: string) {
  return vi.waitUntil(
    async () => (await kafka.admin.logRanges(topic)).every((range) => range.stableEnd === range.highWatermark),
    { timeout: 30_000, interval: 10 },
  );
}

const { send } = BrokerConnection.prototype;

/** Runs `around` in place of each request of this name. The real broker gets the request if `around` sends it. */
export function intercept(name: string, around: (send: () => Promise<unknown>) => Promise<unknown>) {
  return vi.spyOn(BrokerConnection.prototype, 'send').mockImplementation(function (this: BrokerConnection, ...args) {
    return args[0] === name ? around(() => send.apply(this, args)) : send.apply(this, args);
  });
}

/** The broker carries out every other request of this name without our hearing of it. Counts the requests. */
export function loseEveryOtherAnswer(name: string) {
  const seen = { requests: 0 };
  intercept(name, async (send) => {
    const answer = await send();
    if (++seen.requests % 2 === 1) throw new ConnectionLost('the answer was lost');
    return answer;
  });
  return seen;
}
