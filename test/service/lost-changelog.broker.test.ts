import { expect, test } from 'vitest';
import { Reference } from '../reference/reference.js';
import { tangle } from '../support/tangles.js';
import { deploy, resultsIn, until } from './deployment.js';
import { deleteRecords, LOSSES, setPolicy } from '../support/lost-changelog.js';

const events = tangle(5, { cards: 20, events: 60 });
const expected = new Reference(events).results();

async function running(settings) {
  const site = await deploy();
  await site.send(events);
  const worker = site.start('store', settings);
  await until(() => worker.status.totals.events === events.length);
  return { site, worker };
}

test.each(Object.keys(LOSSES))('a changelog that is %s stops its worker, and fails the check', async (loss) => {
  const { site, worker } = await running({ topicCheckIntervalMs: 100 });
  await LOSSES[loss](site);
  // The worker may also look while the policy is changed, or the topic is gone.
  await expect(worker.ended).rejects.toThrow(/rewrite-changelog|cleanup.policy|does not exist/);
  const { code, stderr } = await site.cli('topics', 'check');
  expect([code, stderr]).toEqual([1, expect.stringContaining('rewrite-changelog')]);
  expect(await resultsIn(site.path())).toEqual(expected);
});

test('a running worker notices deleted records, though the policy is as it was', async () => {
  const { site, worker } = await running({ topicCheckIntervalMs: 100 });
  const { admin } = site.kafka;
  const configs = await admin.topicConfigs(site.topics.changelog);
  const { topicConfigs } = admin;
  // The worker shares this client. The test's own questions go on to the broker.
  const operator = { ...site, kafka: { admin: Object.create(admin, { topicConfigs: { value: topicConfigs } }) } };
  admin.topicConfigs = async (topic) => (topic === site.topics.changelog ? configs : topicConfigs.call(admin, topic));
  await deleteRecords(operator);
  await expect(worker.ended).rejects.toMatchObject({ code: 'changelog_damaged' });
  expect(worker.status.problem.code).toBe('changelog_damaged');
});

test('a policy under which retention would eat the changelog stops its worker', async () => {
  const { site, worker } = await running({ topicCheckIntervalMs: 100 });
  await setPolicy(site, 'delete');
  await expect(worker.ended).rejects.toMatchObject({ code: 'topic_config' });
});

test('a worker that joins with an empty store costs the good store nothing', async () => {
  const { site, worker } = await running({ topicCheckIntervalMs: 3_600_000 });
  await deleteRecords(site);
  await expect(site.start('empty').ended).rejects.toMatchObject({ code: 'changelog_damaged' });
  await worker.stop();
  await expect(site.start().ended).rejects.toMatchObject({ code: 'changelog_damaged' });
  expect(await resultsIn(site.path())).toEqual(expected);
});
