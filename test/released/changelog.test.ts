// The release's two workers were killed in an epoch that the leader had committed and the follower had not.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { withKafka } from '../../src/library/with-kafka.js';
import { Reference } from '../reference/reference.js';
import { scratchFolder } from '../support/folders.js';
import { readCommitted } from '../support/kcat.js';
import { deleteRecords } from '../support/lost-changelog.js';
import { current } from './support/build.js';
import { eventsOf, unpack, VERSIONS } from './support/fixtures.js';
import { restoreKafka } from './support/kafka.js';
import { exportedResults } from './support/results.js';

/** The last record of each key. Fails if a record repeats the one before it. */
async function latestIn(brokers: string, topic: string) {
  const latest = new Map();
  for (const { key, payload } of await readCommitted(brokers, topic)) {
    expect(payload, `a repeat of ${key} in ${topic}`).not.toBe(latest.get(key));
    latest.set(key, payload);
  }
  return new Map([...latest].flatMap(([key, payload]) => (payload === null ? [] : [[key, JSON.parse(payload)]])));
}

async function serveAndCompare(brokers: string, store: string, events: object[]) {
  current.run(['serve', '--brokers', brokers, '--store', store, '--until-idle']);
  const expected = new Reference(events).results();
  expect(await latestIn(brokers, 'cards.account-roots')).toEqual(expected.cards);
  expect(await latestIn(brokers, 'cards.max-balances')).toEqual(expected.accounts);
  expect(exportedResults(store)).toEqual(expected);
}

describe.each(VERSIONS)('a changelog of %s', { timeout: 300_000 }, (version) => {
  const { stored, last, later } = eventsOf(version).cards;

  async function finishAndGoOn(firstStore: string, secondStore: string) {
    const brokers = await restoreKafka(version);
    await serveAndCompare(brokers, firstStore, [...stored, ...last]);
    current.run(['publish', '-', '--brokers', brokers], later);
    await serveAndCompare(brokers, secondStore, [...stored, ...last, ...later]);
  }

  test('is finished from an empty store, and goes on from another', async () => {
    await finishAndGoOn(scratchFolder(), scratchFolder());
  });

  test("is finished from one worker's store, and goes on from the other's", async () => {
    const stores = unpack(version, 'worker-stores');
    await finishAndGoOn(join(stores, 'a'), join(stores, 'b'));
  });

  test("is emptied, written anew from both workers' stores, and finished from an empty store", async () => {
    const stores = unpack(version, 'worker-stores');
    const brokers = await restoreKafka(version);
    const topics = topicNames({ prefix: 'cards' });
    await withKafka({ brokers }, (kafka) => deleteRecords({ brokers, kafka, topics }));
    current.run(['rewrite-changelog', join(stores, 'a'), join(stores, 'b'), '--brokers', brokers]);
    await serveAndCompare(brokers, scratchFolder(), [...stored, ...last]);
  });
});
