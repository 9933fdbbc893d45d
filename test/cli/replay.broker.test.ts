import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { topicsOf } from '../../src/kafka/topic-layout.js';
import { Reference } from '../reference/reference.js';
import { deploy, resultsIn, until } from '../service/deployment.js';
import { jsonLines } from '../support/cli.js';
import { tangle } from '../support/tangles.js';

const events = tangle(3, { cards: 15, events: 80 });
const [early, late] = [events.slice(0, 40), events.slice(40)];

/** Both halves are in the topics. The point between them is given as offsets, and as a time. */
async function history() {
  const site = await deploy();
  await site.send(early);
  const ends = await site.ends(...Object.values(site.topics.inputs));
  await sleep(5);
  const time = new Date().toISOString();
  await site.send(late);
  return { site, time, offsets: ends.map(({ topic, partition, offset }) => `${topic}:${partition}=${offset}`).join() };
}

test('gives the accounts as they stood at a time, and leaves the live service and its topics alone', async () => {
  const { site, time } = await history();
  const live = site.start('live');
  await until(() => live.status.totals.events === events.length);
  await site.published();
  const allEnds = () => site.ends(...topicsOf(site.topics).map(({ topic }) => topic));
  const before = await allEnds();

  const { code, stdout } = await site.cli('replay', '--store', 'then', '--to', time, '--stats', '-');
  expect([code, JSON.parse(stdout).events]).toEqual([0, early.length]);
  expect(await resultsIn(site.path('then'))).toEqual(new Reference(early).results());
  expect(await allEnds()).toEqual(before);
  expect(live.said('Joining')).toHaveLength(1);

  await live.stop();
  expect((await site.cli('replay', '--store', 'live')).stderr).toContain('belongs to a service');
});

test('starts at offsets, and reports bad events', async () => {
  const { site, offsets } = await history();
  await site.append(site.topics.inputs.transfers, [{ key: null, value: '{' }]);
  const { code, stdout } = await site.cli('replay', '--store', 'late', '--from', offsets, '--dead-letters', '-');
  expect([code, jsonLines(stdout)]).toMatchObject([3, [{ code: 'bad_json', raw: '{' }]]);
  expect(await resultsIn(site.path('late'))).toEqual(new Reference(late).results());
});

test('takes a store further, with its changes, but never back', async () => {
  const { site, offsets } = await history();
  const replay = (...flags) => site.cli('replay', '--store', 'store', '--changes', '-', '--batch-size', '7', ...flags);
  const changes = (await replay('--to', offsets)).stdout + (await replay('--stats', 'stats')).stdout;
  expect(JSON.parse(readFileSync(site.path('stats'), 'utf8')).events).toBe(late.length);
  const expected = new Reference(events).results();
  expect(await resultsIn(site.path())).toEqual(expected);

  expect(await replay('--to', offsets)).toMatchObject({ code: 2, stderr: expect.stringContaining('--to is before') });
  const folded = { cards: new Map(), accounts: new Map() };
  for (const { type, key, value } of jsonLines(changes)) {
    folded[`${type}s`][value === null ? 'delete' : 'set'](key, value);
  }
  expect(folded).toEqual(expected);
});
