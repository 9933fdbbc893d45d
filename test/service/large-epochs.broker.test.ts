import { expect, test } from 'vitest';
import { readCard } from '../../src/cards/queries/stored-cards.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { shapes, transfer } from '../support/tangles.js';
import { deploy } from './deployment.js';

async function storedCard(directory: string, id: string) {
  const store = await GraphStore.open({ directory, program: 'cards', create: false });
  const { record, accountRecord } = readCard(store.committed, id)!;
  const text = store.committed.read(id)!;
  await store.close();
  return { record, accountRecord, text };
}

test('one event that changes 200,000 cards commits and restores, with no eviction', { timeout: 300_000 }, async () => {
  const site = await deploy();
  const settings = { batchSize: 200_000, sessionTimeoutMs: 10_000 };
  await site.send(shapes.merge(200_000));
  await site.catchUp('store', settings);
  await site.send([transfer('oldest', 'hub', { at: '2000-01-01T00:00:00Z' })]);
  const changing = await site.catchUp('store', settings);
  expect(changing.stats).toMatchObject({ events: 1, emitted: 200_004 });
  expect(changing.said('An account is very large')).toMatchObject([{ account: 'oldest', cards: 200_002 }]);
  expect(changing.status.largeAccounts).toMatchObject({ count: 1, mostCards: 200_002 });
  const restoring = await site.catchUp('empty', settings);
  for (const worker of [changing, restoring]) expect(worker.said('Joining')).toHaveLength(1);
  expect((await storedCard(site.path('empty'), '199999')).record.account).toBe('oldest');
  expect((await storedCard(site.path('empty'), 'oldest')).accountRecord.cardCount).toBe(200_002);
});

test("a vertex that is larger than the changelog's message limit commits and restores", async () => {
  const limit = 2 ** 20;
  const site = await deploy({ changelogConfigs: { 'max.message.bytes': `${limit}` } });
  // An account's vertex names the card with the maximum once for each currency.
  const card = 'card'.padEnd(128, 'x');
  const currencyOf = (at) => String.fromCharCode(...[1, 26, 676].map((unit) => 65 + (Math.floor(at / unit) % 26)));
  const balance = `${'9'.repeat(20)}.${'9'.repeat(18)}`;
  await site.send(Array.from({ length: 5000 }, (_, at) => ({ card, balance, currency: currencyOf(at) })));
  await site.catchUp();
  await site.catchUp('empty');
  const [original, restored] = [await storedCard(site.path(), card), await storedCard(site.path('empty'), card)];
  expect(original.text.length).toBeGreaterThan(limit);
  expect(restored).toEqual(original);
});
