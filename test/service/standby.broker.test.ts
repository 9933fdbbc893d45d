import { expect, test } from 'vitest';
import { CardProcessor } from '../../src/library/card-processor.js';
import { Reference } from '../reference/reference.js';
import { storedResults } from '../support/card-graph.js';
import { tangle } from '../support/tangles.js';
import { deploy, until } from './deployment.js';

const events = tangle(12, { cards: 60, events: 150 });
const ALL = [0, 1, 2, 3];

const owns = ({ status }, count: number) =>
  status.state === 'running' && status.owners.filter(({ isSelf }) => isSelf).length === count;
const storedBy = ({ status }) => storedResults(status.store.committed);

test('a rolling restart moves partitions only to warm copies, so nothing is restored from the start', async () => {
  const site = await deploy({ partitions: 4 });
  await site.send(events.slice(0, 50));
  await site.catchUp('a');
  const started = [];
  const start = (store: string) => started[started.push(site.start(store, { acceptableLag: 0 })) - 1];
  const workers = { a: start('a') };
  await until(() => owns(workers.a, 4));
  workers.b = start('b');
  await until(() => owns(workers.a, 2) && owns(workers.b, 2));
  expect(workers.b.said('Warming up')).toMatchObject([{ standbys: ALL }]);

  for (const [name, other, from] of [
    ['a', 'b', 50],
    ['b', 'a', 100],
  ]) {
    await site.send(events.slice(from, from + 25));
    await workers[name].stop();
    await until(() => owns(workers[other], 4));
    await site.send(events.slice(from + 25, from + 50));
    workers[name] = start(name);
    await until(() => owns(workers.a, 2) && owns(workers.b, 2));
  }

  const expected = new Reference(events).results();
  for (const worker of Object.values(workers)) {
    await expect.poll(() => storedBy(worker), { timeout: 30_000 }).toEqual(expected);
    expect(worker.status.standby).toEqual({ partitions: 2, lag: 0 });
  }
  expect(await site.published()).toEqual(expected);
  expect(started.flatMap((worker) => worker.rebuilt())).toEqual([]);
});

test('an erased card leaves the standby copy too, and such a copy is not read as current', async () => {
  const site = await deploy({ partitions: 4 });
  const workers = ['a', 'b'].map((store) => site.start(store));
  await until(() => workers.every((worker) => owns(worker, 2)));
  const cards = ['1', '2', '3', '4', '5', '6'];
  const holdOnly = (left: string[]) =>
    until(async () => {
      const stored = await Promise.all(workers.map(storedBy));
      return stored.every((results) => `${[...results.cards.keys()].sort()}` === `${left}`);
    });
  await site.send(cards.map((card) => ({ card })));
  await holdOnly(cards);
  await site.send(cards.slice(1).map((card) => ({ card, op: 'erase' })));
  await holdOnly(['1']);

  await workers[0].stop();
  const refused = await site.cli('verify', '--store', site.path('a'));
  expect(refused.stderr).toContain("holds only 2 of the graph's 4 partitions, standby copies aside");
  await expect(CardProcessor.open({ store: site.path('a') })).rejects.toMatchObject({ code: 'store_partial' });
});

test('without standbys, a new worker still warms up first, and the old one then drops what has moved', async () => {
  const site = await deploy({ partitions: 4 });
  await site.send(events);
  await site.catchUp('a');
  const a = site.start('a', { standbyReplicas: 0 });
  await until(() => owns(a, 4));
  const b = site.start('b', { standbyReplicas: 0 });
  await until(() => owns(a, 2) && owns(b, 2));

  const { size } = new Reference(events).results().cards;
  await until(async () => (await storedBy(a)).cards.size + (await storedBy(b)).cards.size === size);
  expect([b.said('Warming up')[0].standbys.length, b.rebuilt(), b.status.standby.partitions]).toEqual([2, [], 0]);

  // A share without copies is current as far as it goes, so the library opens it.
  await b.stop();
  await (await CardProcessor.open({ store: site.path('b') })).close();
});
