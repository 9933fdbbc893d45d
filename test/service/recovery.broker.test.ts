import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { GraphStore } from '../../src/store/graph-store.js';
import { Reference } from '../reference/reference.js';
import { brokers } from '../support/broker.js';
import { readCommitted } from '../support/kcat.js';
import { upstreamProducer } from '../support/open-transactions.js';
import { retraction, shapes, tangle, transfer } from '../support/tangles.js';
import { deploy, resultsIn, until } from './deployment.js';
import { recreate } from '../support/lost-changelog.js';

const events = tangle(5, { cards: 20, events: 120 });
const [early, late] = [events.slice(0, 60), events.slice(60)];
const expected = new Reference(events).results();

afterEach(() => void vi.restoreAllMocks());

/** A deployment that has committed the early events. */
async function halfWay(options?) {
  const site = await deploy(options);
  await site.send(early);
  await site.catchUp('store', { batchSize: 20 });
  return site;
}

/** Sends the late events. They come out right only if the worker has the state that the early ones left. */
async function finish(site, store = 'store', settings = {}) {
  await site.send(late);
  const worker = await site.catchUp(store, settings);
  expect(worker.stats.events).toBe(late.length);
  expect(await site.published()).toEqual(expected);
  expect(await resultsIn(site.path(store))).toEqual(expected);
  return worker;
}

async function expire(site, ...topics: string[]) {
  await site.kafka.admin.deleteRecords(await site.ends(...topics));
}

test('a store that lacks the last epochs catches up on the tail, and rebuilds nothing', async () => {
  const site = await deploy();
  await site.send(early.slice(0, 55));
  await site.catchUp('stale');
  cpSync(site.path('stale'), site.path(), { recursive: true });
  await site.send(early.slice(55));
  await site.catchUp();
  const length = (await site.ends(site.topics.changelog)).reduce((sum, { offset }) => sum + offset, 0);
  const worker = await finish(site, 'stale');
  expect(worker.rebuilt()).toEqual([]);
  expect(worker.said('Catching up')[0].total).toBeLessThan(length);
});

test.each([
  ['empty', (store) => rmSync(store, { recursive: true })],
  [
    'without its manifest',
    (store) =>
      rmSync(
        join(
          store,
          readdirSync(store).find((name) => name.startsWith('MANIFEST')),
        ),
      ),
  ],
  ['overwritten', (store) => readdirSync(store).forEach((name) => writeFileSync(join(store, name), 'noise'))],
])('a store that is %s is restored, though the inputs have expired', async (_, harm) => {
  const site = await halfWay();
  await expire(site, ...Object.values(site.topics.inputs));
  harm(site.path());
  expect((await finish(site)).rebuilt()).toEqual([0, 1]);
});

test.each(['aborted', 'left open'])(
  'a restore ends where the changelog ends in a transaction that is %s',
  async (fate) => {
    const site = await halfWay();
    const dead = await upstreamProducer(brokers(), `${site.prefix}.service.0`);
    onTestFinished(() => dead.disconnect());
    const transaction = await dead.transaction();
    const messages = [0, 1].map((partition) => ({ partition, key: 'v100', value: '=never committed' }));
    await transaction.send({ topic: site.topics.changelog, messages });
    if (fate === 'aborted') await transaction.abort();
    await finish(site, 'empty');
  },
);

test('a restore ends on a compacted changelog, and so does a catching up from before the compaction', async () => {
  const changelogConfigs = { 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0', 'delete.retention.ms': '600000' };
  const site = await deploy({ changelogConfigs });
  await site.catchUp('stale');
  await site.send(early);
  await site.catchUp('store', { batchSize: 10 });
  await site.catchUp();
  await until(async () => {
    const records = await readCommitted(brokers(), site.topics.changelog);
    return records.filter(({ key }) => key === 'progress').length === 2;
  });
  await site.catchUp('empty');
  expect(await resultsIn(site.path('empty'))).toEqual(new Reference(early).results());
  await finish(site, 'stale');
});

test('a store that has missed a tombstone, which has since expired, is rebuilt', async () => {
  const changelogConfigs = { 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0', 'delete.retention.ms': '1' };
  const site = await deploy({ partitions: 1, changelogConfigs });
  // The hub's predecessors fill pages, which are deleted with them.
  const merge = shapes.merge(300);
  const retractions = merge.map(({ card }) => retraction(card, 'hub'));
  await site.send(merge);
  await site.catchUp('stale');
  await site.send(retractions);
  await until(async () => {
    // Each start writes a marker, and so gives Kafka's cleaner a new segment to work on.
    await site.catchUp();
    return (await readCommitted(brokers(), site.topics.changelog)).every(({ payload }) => payload !== null);
  });
  expect((await site.catchUp('stale')).rebuilt()).toEqual([0]);
  expect(await resultsIn(site.path('stale'))).toEqual(new Reference([...merge, ...retractions]).results());
});

test('a restore that was interrupted is not taken for complete', async () => {
  const site = await halfWay();
  const { restore } = GraphStore.prototype;
  vi.spyOn(GraphStore.prototype, 'restore').mockImplementation(async function (writes, checkpoints) {
    await restore.call(this, writes, checkpoints);
    if (writes.length > 0) throw new Error('cut off');
  });
  await expect(site.catchUp('second')).rejects.toThrow('cut off');
  vi.restoreAllMocks();
  const { code, stderr } = await site.cli('verify', '--store', 'second');
  expect([code, stderr]).toEqual([1, expect.stringContaining('left in the middle of a restore')]);
  await finish(site, 'second');
});

test('input that expired unread stops the service, until the loss is accepted', async () => {
  const site = await halfWay();
  await site.send([transfer('lost', 'too')]);
  await expire(site, site.topics.inputs.transfers);
  await expect(site.start().ended).rejects.toThrow(/lost to retention before they were read.*--skip-lost-input/);
  const worker = await finish(site, 'store', { skipLostInput: true });
  expect(worker.said('Offsets')).toMatchObject([{ level: 'warn' }]);
});

test("another prefix's store is refused", async () => {
  const [site, other] = await Promise.all([halfWay(), deploy()]);
  cpSync(site.path(), other.path(), { recursive: true });
  await expect(other.start().ended).rejects.toThrow(/belongs to another prefix.*Name an empty folder/);
});

test('an input topic that is recreated under a running service stops it', async () => {
  const site = await halfWay();
  const worker = site.start('store', { topicCheckIntervalMs: 100 });
  await until(() => worker.status.state === 'running');
  await recreate(site, site.topics.inputs.balances);
  await expect(worker.ended).rejects.toThrow(/does not exist|deleted and recreated/);
  await expect(site.start().ended).rejects.toThrow(/deleted and recreated.*--skip-lost-input/);
});

test('a recreated changelog is refused, with the old store and with an empty one', async () => {
  const site = await halfWay();
  await recreate(site, site.topics.changelog);
  await expect(site.start().ended).rejects.toThrow(/since deleted and recreated.*Name an empty folder/);
  await expect(site.start('empty').ended).rejects.toThrow(/Starting afresh would repeat.*new --prefix/);
});

test('a recreated output topic is refused', async () => {
  const site = await halfWay();
  await recreate(site, site.topics.outputs.account);
  await expect(site.start().ended).rejects.toThrow(/lacks the results that were written before.*new --prefix/);
});

test('all is rebuilt under a new prefix from the same input topics, beside the old service', async () => {
  const old = await halfWay();
  const running = old.start();
  const renewed = await deploy({ partitions: 3, inputPartitions: 2, inputs: old.topics.inputs });
  await old.send(late);
  const { transfers, balances } = old.topics.inputs;
  const inputs = ['--transfers-topic', transfers, '--balances-topic', balances];
  expect((await renewed.cli('serve', '--until-idle', ...inputs)).code).toBe(0);
  expect(await renewed.published()).toEqual(expected);
  await until(() => running.status.totals.events === late.length);
  expect(await old.published()).toEqual(expected);
});

test('a running worker tells of an upstream transaction that holds its input back', async () => {
  const site = await deploy();
  const upstream = await upstreamProducer(brokers(), `${site.prefix}.upstream`);
  onTestFinished(() => upstream.disconnect());
  const transaction = await upstream.transaction();
  await transaction.send({ topic: site.topics.inputs.transfers, messages: [{ partition: 1, value: '{"card":"1"}' }] });
  const { said } = site.start('store', { topicCheckIntervalMs: 50 });
  await until(() => said("A producer's transaction").length > 0);
  expect(said("A producer's transaction")).toMatchObject([{ partition: 1, offset: 0 }]);
  await transaction.abort();
});
