import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { startBroker } from '../../deploy/local-broker/index.js';
import { connectKafka } from '../../src/kafka/connect.js';
import { groupBy } from '../../src/kafka/partitions.js';
import { Publisher } from '../../src/kafka/publisher.js';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { createTopics } from '../../src/kafka/topics.js';
import { partitionOf } from '../../src/pregel/partition.js';
import { groupIdOf } from '../../src/service/job.js';
import { portfolio } from '../portfolio.js';
import { startChild } from './child.js';

const MAIN = new URL('../../dist/cli/main.js', import.meta.url);
const BARE_LOOP = new URL('bare-loop.ts', import.meta.url);
/** From a worker's saying that it joins until the broker has its request. */
const JOIN_MS = 1000;

const filesOf = (cards: number) => ['transfers.csv', 'balances.csv'].map((name) => join(portfolio(cards), name));

export type Site = Awaited<ReturnType<typeof openSite>>;

/** Gives `work` a way to make sites on one broker, and afterwards ends all that was started. */
export async function withSites<Result>(work: (newSite: () => Promise<Site>) => Promise<Result>): Promise<Result> {
  const broker = await startBroker({ fullSpeed: true });
  const folder = mkdtempSync(join(tmpdir(), 'cardgraph-bench-'));
  const children = [];
  let kafka;
  try {
    kafka = await connectKafka({ brokers: broker.brokers });
    return await work(() => openSite({ brokers: broker.brokers, kafka, folder, children }));
  } finally {
    await Promise.all(children.map((child) => child.kill()));
    await kafka?.close();
    await broker.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The card job's topics under a new prefix, and the built command with its default settings. */
async function openSite({ brokers, kafka, folder, children }) {
  const prefix = `bench-${randomBytes(4).toString('hex')}`;
  const topics = topicNames({ prefix });
  await createTopics(kafka.admin, topics);
  const { partitions } = (await kafka.admin.describeTopics([topics.changelog])).get(topics.changelog);
  const appender = kafka.openAppender();
  const publisher = await Publisher.open(kafka, Object.values(topics.inputs));

  const start = (...args: Parameters<typeof startChild>) => (children.push(startChild(...args)), children.at(-1));
  const kafkaFlags = ['--brokers', brokers, '--prefix', prefix];
  const run = (bin: URL, args: string[]) => start(bin, [...args, ...kafkaFlags]);
  const cli = (...args: string[]) => run(MAIN, args);
  const pathOf = (store: string) => join(folder, `${prefix}-${store}`);
  const serving = (store: string) => ['serve', '--store', pathOf(store), '--stats', '-'];
  const serve = (store: string, ...flags: string[]) => cli(...serving(store), ...flags);

  return {
    kafka,
    topics,
    cli,
    /** As `cli`, with options for Node. */
    cliWith: (node: string[], ...args: string[]) => start(MAIN, [...args, ...kafkaFlags], node),
    serve,
    /** As `serve`, with another build's command. */
    serveWith: ({ bin }, store: string, ...flags: string[]) => run(pathToFileURL(bin), [...serving(store), ...flags]),

    /** The workers begin in one generation: a member that is slow to rejoin holds the group until all have asked. */
    async serveTogether(stores: string[], ...flags: string[]) {
      const gate = kafka.openGroup(groupIdOf(prefix));
      const nothing = Buffer.from('{}');
      await gate.join({ metadata: nothing, assign: ([{ memberId }]) => new Map([[memberId, nothing]]) });
      const workers = stores.map((store) => serve(store, ...flags));
      await Promise.all(workers.map((worker) => worker.logged({ msg: 'Joining the group' })));
      await sleep(JOIN_MS);
      await gate.leave();
      await Promise.all(workers.map((worker) => worker.logged({ msg: 'Running', workers: stores.length })));
      return workers;
    },

    bareLoop: ({ inputs = topics.inputs, events = null } = {}) =>
      start(
        BARE_LOOP,
        [JSON.stringify({ brokers, prefix, topics: { ...topics, inputs }, events })],
        ['--import', 'tsx'],
      ),

    publishPortfolio: (cards: number) => cli('publish', ...filesOf(cards)).stats(),
    backfillPortfolio: (cards: number, store: string) =>
      cli('backfill', ...filesOf(cards), '--store', pathOf(store)).stats(),

    /** Sends records of any format, each to the partition of its card. */
    sendRecords(topic: string, records: { card: string; key: Buffer; value: Buffer }[]) {
      const placed = groupBy(records, ({ card }) => partitionOf(card, partitions));
      return appender.append(Array.from(placed, ([partition, records]) => ({ topic, partition, records })));
    },

    send: (events) =>
      publisher.send(
        events.map((event) => ({
          topic: topics.inputs[event.balance === undefined ? 'transfers' : 'balances'],
          key: event.card,
          value: JSON.stringify(event),
        })),
      ),
  };
}
