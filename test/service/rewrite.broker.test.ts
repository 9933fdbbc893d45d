import { cpSync, rmSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { StoredCard } from '../../src/cards/queries/stored-cards.js';
import { withCardStore } from '../../src/cli/read-store.js';
import { cardJob } from '../../src/library/card-job.js';
import { createLogger } from '../../src/logger.js';
import { systemClock as clock } from '../../src/service/clock.js';
import { Writer } from '../../src/service/commit/writer.js';
import { DEFAULT_SETTINGS } from '../../src/service/context.js';
import { inspectTopics } from '../../src/service/layout.js';
import { Monitor } from '../../src/service/monitor.js';
import { withReadContext } from '../../src/service/read-range.js';
import { findDamage } from '../../src/service/restore/damage.js';
import { rewriteChangelog } from '../../src/service/rewrite/rewrite.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { Reference } from '../reference/reference.js';
import { shapes, tangle } from '../support/tangles.js';
import { deploy, resultsIn, until } from './deployment.js';
import { deleteRecords, LOSSES } from '../support/lost-changelog.js';

// The hub's predecessors fill pages.
const events = [...shapes.merge(300), ...tangle(5, { cards: 20, events: 120 })];
const [early, late] = [events.slice(0, -60), events.slice(-60)];

afterEach(() => void vi.restoreAllMocks());

async function served() {
  const site = await deploy();
  await site.send(early);
  await site.catchUp();
  return site;
}

/** What the command does, in this process. */
async function rewrite({ kafka, prefix, topics, path }, ...names: string[]) {
  const logger = createLogger('error');
  const job = cardJob(prefix, topics, logger);
  const stores = await Promise.all(names.map((name) => GraphStore.open({ directory: path(name), program: 'cards' })));
  const settings = { ...DEFAULT_SETTINGS, batchSize: 200 };
  const context = { job, layout: await inspectTopics(kafka.admin, job), settings, clock, logger };
  const resultsOf = (id, text, store) => new StoredCard(id, text, store.committed).changes;
  return withReadContext(kafka, (reading) =>
    rewriteChangelog({ ...reading, ...context, monitor: new Monitor(clock) }, stores, resultsOf),
  ).finally(() => Promise.all(stores.map((store) => store.close())));
}

async function alterStore(site, alter) {
  const store = await GraphStore.open({ directory: site.path(), program: 'cards' });
  await alter(store).finally(() => store.close());
}

const damageTo = ({ kafka, topics }) => withReadContext(kafka, (context) => findDamage(context, topics));

/** The late events come out right only on the state that the early ones left. */
async function goesOn(site, store: string) {
  await site.send(late);
  const worker = await site.catchUp(store);
  const expected = new Reference(events).results();
  expect(await site.published()).toEqual(expected);
  expect(await resultsIn(site.path(store))).toEqual(expected);
  return worker;
}

test('an emptied changelog is written anew from the stores of two workers, and only from both', async () => {
  const site = await deploy();
  const workers = ['a', 'b'].map((store) => site.start(store, { standbyReplicas: 0 }));
  await until(() => workers.every(({ said }) => said('Running').at(-1)?.workers === 2));
  await site.send(early);
  await until(() => workers[0].status.totals.events + workers[1].status.totals.events === early.length);
  await Promise.all(workers.map((worker) => worker.stop()));
  await deleteRecords(site);

  await expect(rewrite(site, 'a')).rejects.toMatchObject({ code: expect.stringMatching(/^store_(partial|behind)$/) });
  expect(await site.cli('rewrite-changelog', 'a', 'b')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('whole graph again'),
  });
  await goesOn(site, 'empty');
});

test('a rewrite that is cut off at any commit is refused by workers, and finished by the next', async () => {
  const site = await served();
  await LOSSES['deleted and made again'](site);
  const { commit } = Writer.prototype;
  let [runs, commits, entries] = [0, 0, undefined];
  vi.spyOn(Writer.prototype, 'commit').mockImplementation(function (writeSets) {
    return commits++ < runs ? commit.call(this, writeSets) : Promise.reject(new Error('cut off'));
  });
  while (entries === undefined) {
    expect(await damageTo(site)).not.toBeNull();
    [runs, commits] = [runs + 1, 0];
    entries = await rewrite(site, 'store').catch((error) => void expect(error.message).toBe('cut off'));
  }
  vi.restoreAllMocks();
  expect(runs).toBeGreaterThan(4);
  expect(await rewrite(site, 'store')).toBeNull();
  expect((await goesOn(site, 'store')).rebuilt()).toEqual([]);
  await site.catchUp('empty');
  expect(await resultsIn(site.path('empty'))).toEqual(new Reference(events).results());
});

test('a store that lacks the last commits is caught up by what is left, and an older one is rebuilt', async () => {
  const site = await deploy();
  await site.catchUp('oldest');
  await site.send(early.slice(0, -20));
  await site.catchUp();
  cpSync(site.path(), site.path('behind'), { recursive: true });
  await site.send(early.slice(-20));
  await site.catchUp();
  rmSync(site.path(), { recursive: true });
  await LOSSES['cut in one partition'](site);

  await expect(rewrite(site, 'oldest')).rejects.toMatchObject({ code: 'store_behind' });
  const { restore } = GraphStore.prototype;
  const cutOff = vi.spyOn(GraphStore.prototype, 'restore').mockImplementation(async function (writes, checkpoints) {
    await restore.call(this, writes, checkpoints);
    if (writes.length > 0) throw new Error('cut off');
  });
  await expect(rewrite(site, 'behind')).rejects.toThrow('cut off');
  cutOff.mockRestore();
  // Its graph is now ahead of its checkpoint.
  await expect(withCardStore(site.path('behind'), async () => {})).rejects.toMatchObject({ code: 'store_partial' });
  await rewrite(site, 'behind');
  expect((await goesOn(site, 'oldest')).rebuilt()).toEqual([1]);
});

test('a stale store is refused on the word of the group, or else of the output topics', async () => {
  const site = await served();
  cpSync(site.path(), site.path('stale'), { recursive: true });
  await site.send(late);
  await site.catchUp();
  await deleteRecords(site);
  await expect(rewrite(site, 'stale')).rejects.toThrow(/is stale: it has read .* and the group/);
  vi.spyOn(site.kafka.admin, 'groupOffsets').mockResolvedValue([]);
  await expect(rewrite(site, 'stale')).rejects.toThrow(/is stale: .* has other results/);
  expect(await damageTo(site)).toMatchObject({ message: expect.stringContaining('offsets were deleted') });
  expect(await rewrite(site, 'stale', 'store')).toBeGreaterThan(300);
});

test('a partition that no store has is taken from the changelog, if it is intact there', async () => {
  const site = await served();
  await alterStore(site, (store) => store.dropPartition(0));
  await LOSSES['cut in one partition'](site);
  await rewrite(site, 'store');
  await goesOn(site, 'empty');
});

test('a changelog that ends before the store is refused, and rewritten once it is made again', async () => {
  const site = await served();
  await alterStore(site, async (store) => {
    const checkpoint = JSON.parse(await store.checkpoint(1));
    await store.restore([], new Map([[1, JSON.stringify({ ...checkpoint, offset: checkpoint.offset + 2 })]]));
  });
  await expect(site.start().ended).rejects.toThrow(/and now ends at .*rewrite-changelog/);
  await expect(rewrite(site, 'store')).rejects.toThrow(/lost its last records.*Delete that topic/);
  await LOSSES['deleted and made again'](site);
  expect(await rewrite(site, 'store')).toBeGreaterThan(300);
});
