import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { connectKafka } from '../../src/kafka/connect.js';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { createTopics } from '../../src/kafka/topics.js';
import { cardJob } from '../../src/library/card-job.js';
import { createLogger } from '../../src/logger.js';
import { partitionOf } from '../../src/pregel/partition.js';
import type { Settings } from '../../src/service/context.js';
import { Worker } from '../../src/service/worker.js';
import { storeFolder } from '../../src/service/restore/store-folder.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { storedResults } from '../support/card-graph.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { readCommitted } from '../support/kcat.js';

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });

export async function resultsIn(directory: string) {
  const store = await GraphStore.open({ directory, program: 'cards', create: false });
  return storedResults(store.committed).finally(() => store.close());
}

/** The card job's topics on the real broker, under a prefix of their own, with workers that run in this process. */
export async function deploy({
  partitions = 2,
  inputPartitions = partitions,
  changelogConfigs = {},
  inputs = {},
} = {}) {
  const prefix = uniquePrefix();
  const topics = topicNames({ prefix, inputs });
  const folder = scratchFolder();
  const kafka = await connectKafka({ brokers: brokers() });
  onTestFinished(() => kafka.close());
  const { admin } = kafka;
  const appender = kafka.openAppender();
  await Promise.all([
    ...Object.values(topics.inputs).map((topic) =>
      admin.createTopic({ topic, partitions: inputPartitions, configs: {} }),
    ),
    admin.createTopic({
      topic: topics.changelog,
      partitions,
      configs: { 'cleanup.policy': 'compact', ...changelogConfigs },
    }),
  ]);
  await createTopics(admin, topics);

  function start(store = 'store', settings: Partial<Settings> = {}) {
    const log = [];
    const logger = createLogger('info', { write: (line) => log.push(JSON.parse(line)) });
    const job = cardJob(prefix, topics, logger);
    const stores = storeFolder({ directory: join(folder, store), program: 'cards' });
    const service = new Worker({
      job,
      kafka,
      folder: stores,
      logger,
      settings: { sessionTimeoutMs: 3000, ...settings },
    });
    const ended = service.run();
    const stop = () => (service.stop(), ended);
    ended.catch(() => undefined);
    onTestFinished(() => stop().then(Boolean, Boolean));
    const said = (start: string) => log.filter(({ msg }) => msg.startsWith(start));
    const rebuilt = () => said('Restoring from').flatMap((entry) => entry.rebuilt);
    return { status: service.status, ended, stop, said, rebuilt };
  }

  return {
    brokers: brokers(),
    prefix,
    topics,
    kafka,
    start,
    path: (name = 'store') => join(folder, name),

    async send(events) {
      const writes = events.map((event) => ({
        topic: topics.inputs['balance' in event ? 'balances' : 'transfers'],
        partition: partitionOf(event.card, inputPartitions),
        records: [{ key: event.card, value: JSON.stringify(event) }],
      }));
      await appender.append(writes);
    },
    append: (topic: string, records, partition = 0) => appender.append([{ topic, partition, records }]),

    /** One worker, until it has committed what there is. */
    async catchUp(store = 'store', settings: Partial<Settings> = {}) {
      const worker = start(store, { untilIdle: true, ...settings });
      return { ...worker, stats: await worker.ended };
    },

    cli: (...args: string[]) => runCli([...args, '--brokers', brokers(), '--prefix', prefix], { cwd: folder }),

    /** The output topics as kcat reads them, folded. No key may get the same record twice in a row. */
    async published() {
      const [cards, accounts] = await Promise.all(Object.values(topics.outputs).map((topic) => this.folded(topic)));
      return { cards, accounts };
    },

    async folded(topic: string) {
      await until(async () => (await admin.logRanges(topic)).every((log) => log.stableEnd === log.highWatermark));
      const payloads = new Map();
      for (const { key, payload } of await readCommitted(brokers(), topic)) {
        if (payload === (payloads.get(key) ?? null)) expect.fail(`${key} is repeated in ${topic}`);
        payloads.set(key, payload);
      }
      return new Map([...payloads].flatMap(([key, payload]) => (payload === null ? [] : [[key, JSON.parse(payload)]])));
    },

    async ends(...names: string[]) {
      const ranges = (await Promise.all(names.map((topic) => admin.logRanges(topic)))).flat();
      return ranges.map(({ topic, partition, highWatermark }) => ({ topic, partition, offset: highWatermark }));
    },
  };
}
