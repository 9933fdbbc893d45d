import { describe, expect, test } from 'vitest';
import { runKafkaTool } from '../../deploy/local-broker/jars.js';
import { AT, ATTRIBUTE } from '../../src/kafka/wire/batch-layout.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { kcat } from '../support/kcat.js';
import { intercept, newTopic, numbered, readToEnd, settled, useKafka, valuesOf } from './support.js';

const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
// Enough for several of Java's 32 and 64 KiB blocks in one batch.
const VALUES = numbered(4000, '{"card":"é","transferredTo":"a fairly long and repetitive value"} ');
const LINES = `${VALUES.join('\n')}\n`;

const kafka = useKafka();

/** The values, and what the batches that held them say of themselves. */
async function read(topic: string) {
  await settled(kafka(), topic);
  const kinds = new Set<string>();
  intercept('Fetch', async (send) => {
    const answer = (await send()) as { partitions: { batches: Buffer }[] };
    for (const { batches } of answer.partitions) {
      for (let at = 0; at + AT.records <= batches.length; at += AT.leaderEpoch + batches.readInt32BE(at + AT.length)) {
        const attributes = batches.readInt16BE(at + AT.attributes);
        kinds.add(
          `${CODECS[attributes & ATTRIBUTE.compression]}${attributes & ATTRIBUTE.transactional ? ' in a transaction' : ''}`,
        );
      }
    }
    return answer;
  });
  return { values: valuesOf(await readToEnd(kafka(), topic)), kinds };
}

describe.each(CODECS.slice(1))('input compressed with %s', (codec) => {
  test.each(['', ' in a transaction'])('by librdkafka, with headers%s', async (transactional) => {
    const topic = await newTopic(kafka());
    const settings = ['-X', 'linger.ms=100', ...(transactional ? ['-X', `transactional.id=${uniquePrefix()}`] : [])];
    await kcat(brokers(), ['-P', '-t', topic, '-z', codec, '-H', 'trace=1', ...settings], LINES);
    const { values, kinds } = await read(topic);
    expect(values).toEqual(VALUES);
    expect(kinds).toContain(codec + transactional);
  });

  test('by Java, also in a transaction', async () => {
    const [plain, transactional] = [await newTopic(kafka()), await newTopic(kafka())];
    const target = (topic: string) => ['--bootstrap-server', brokers(), '--topic', topic];
    await runKafkaTool(
      'org.apache.kafka.tools.ConsoleProducer',
      [...target(plain), '--compression-codec', codec, '--batch-size', '500000'],
      LINES,
    );
    await runKafkaTool('org.apache.kafka.tools.ProducerPerformance', [
      ...target(transactional),
      ...['--num-records', '4000', '--throughput', '-1', '--payload-monotonic', '--transactional-id', uniquePrefix()],
      ...['--command-property', `compression.type=${codec}`],
    ]);
    const [first, second] = [await read(plain), await read(transactional)];
    expect([first.values, second.values]).toEqual([VALUES, numbered(4000)]);
    expect([...first.kinds, ...second.kinds]).toEqual(expect.arrayContaining([codec, `${codec} in a transaction`]));
  });
});
