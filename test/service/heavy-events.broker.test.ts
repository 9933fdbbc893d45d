import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { serveCards } from '../../src/library/serve.js';
import { KafkaError } from '../../src/service/ports.js';
import { Reference } from '../reference/reference.js';
import { brokers } from '../support/broker.js';
import { jsonLines, runCli } from '../support/cli.js';
import { readCommitted } from '../support/kcat.js';
import { retraction, shapes, transfer } from '../support/tangles.js';
import { deploy, resultsIn, until } from './deployment.js';

const SMALL = { epochBytes: 100_000 };
const STAR = shapes.merge(300);
const MERGE = transfer('older', 'hub', { at: 1_600_000_000_000 });

function resultsOf(events) {
  const reference = new Reference();
  for (const event of events) reference.apply(event);
  return reference.results();
}

/** Calls `before` ahead of each transaction of more than 100 records. */
function beforeLargeCommits({ kafka }, before) {
  const openWriter = kafka.openWriter.bind(kafka);
  vi.spyOn(kafka, 'openWriter').mockImplementation(async (id, options) => {
    const writer = await openWriter(id, options);
    const commit = writer.commit.bind(writer);
    writer.commit = async (transaction) => {
      if (transaction.writes.some(({ records }) => records.length > 100)) await before(id, options);
      return commit(transaction);
    };
    return writer;
  });
}

test('epochs that spill commit once, and the next one sees what they wrote', async () => {
  const site = await deploy({ inputPartitions: 1 });
  await site.send(STAR);
  await site.catchUp();
  const events = [MERGE, retraction('older', 'hub'), transfer(7, 'hub', { at: 1_500_000_000_000 })];
  await site.send(events);
  const { status, stats } = await site.catchUp('store', { ...SMALL, batchSize: 1 });
  expect(status.spilledBytes).toBeGreaterThan(0);
  expect(stats.emitted).toBeGreaterThan(3 * STAR.length);
  const expected = resultsOf([...STAR, ...events]);
  expect(await site.published()).toEqual(expected);
  expect(await resultsIn(site.path())).toEqual(expected);
});

test("a follower's part in an epoch that spilled is finished from the exchange", async () => {
  const site = await deploy();
  await site.send(STAR);
  await site.catchUp('a');
  let failures = 0;
  beforeLargeCommits(site, (id) => {
    if (id.endsWith('.1') && failures++ === 0) throw new KafkaError('transaction_aborted', 'It was cut off.');
  });
  const workers = ['a', 'b'].map((store) => site.start(store, SMALL));
  const isShared = ({ status }) => status.state === 'running' && status.owners.some(({ isSelf }) => !isSelf);
  await until(() => workers.every(isShared));
  await site.send([MERGE]);
  await until(() => workers.some(({ said }) => said('Finishing an epoch').length > 0));
  await until(() => workers.every(({ status }) => status.state === 'running'));
  await Promise.all(workers.map(({ stop }) => stop()));
  expect(await site.published()).toEqual(resultsOf([...STAR, MERGE]));
});

test('a transaction that outlasts its time-out gets a longer one', async () => {
  const site = await deploy();
  await site.send(STAR);
  const timeouts = [];
  beforeLargeCommits(site, async (id, { transactionTimeoutMs }) => {
    if (timeouts.push(transactionTimeoutMs) > 1) return;
    // The broker would fence the writer too, but looks for such transactions only every ten seconds.
    await sleep(transactionTimeoutMs + 10);
    await (await site.kafka.openWriter(id)).close();
  });
  await site.catchUp('store', { transactionTimeoutMs: 1500 });
  expect(timeouts.slice(0, 2)).toEqual([1500, 3000]);
  expect(await site.published()).toEqual(resultsOf(STAR));
});

/** Kills the process as soon as it reads the word as text. */
const DIE_ON_POISON = `
  const { toString } = Buffer.prototype;
  Buffer.prototype.toString = function (...range) {
    const text = toString.apply(this, range);
    if (text.includes('"poi' + 'son"')) process.kill(process.pid, 'SIGKILL');
    return text;
  };`;

test('the record that a worker keeps dying on is named, and --reject makes one dead letter of it', async () => {
  const site = await deploy({ partitions: 1 });
  const good = shapes.chain(60);
  await site.send([...good.slice(0, 41), { card: 'poison' }, ...good.slice(41)]);
  const { transfers: topic } = site.topics.inputs;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(DIE_ON_POISON)}` };
  const flags = ['--brokers', brokers(), '--prefix', site.prefix, '--store', site.path(), '--until-idle'];
  const serve = (more = [], options = {}) =>
    runCli(['serve', ...flags, '--session-timeout-ms', '3000', ...more], options);

  const deaths = [await serve([], { env }), await serve([], { env }), await serve([], { env })];
  expect(deaths.map(({ signal }) => signal)).toEqual(Array(3).fill('SIGKILL'));
  const lastWords = jsonLines(deaths[2].stderr).at(-1);
  expect(lastWords).toMatchObject({ topic, partition: 0, offset: 41, failures: 2 });

  const advice = lastWords.msg.split(' ').slice(-2);
  expect((await serve(advice)).code).toBe(3);
  expect(await serve(advice)).toMatchObject({ code: 0, stderr: expect.stringContaining('no longer does anything') });
  expect(await site.published()).toEqual(resultsOf(good));
  const letters = await readCommitted(brokers(), site.topics.deadLetters);
  expect(letters.map(({ payload }) => JSON.parse(payload))).toMatchObject([
    { code: 'rejected_by_operator', source: { topic, partition: 0, offset: 41 }, raw: '{"card":"poison"}' },
  ]);
});

test('the library rejects a record under a token key without quoting it, and refuses one that cannot exist', async () => {
  const site = await deploy({ partitions: 1 });
  await site.send([{ card: '4111111111111111' }, { card: '201' }]);
  const tokenKeyFile = site.path('key');
  writeFileSync(tokenKeyFile, 'k'.repeat(32), { mode: 0o600 });
  const record = { topic: site.topics.inputs.transfers, partition: 0, offset: 0 };
  const options = { brokers: brokers(), prefix: site.prefix, store: site.path(), untilIdle: true, logLevel: 'silent' };
  const serve = (change) => serveCards({ ...options, tokenKeyFile, reject: [{ ...record, ...change }] });

  await expect(serve({ topic: 'other' })).rejects.toThrow('the input topics are');
  await expect(serve({ partition: 1 })).rejects.toThrow('the topic has partitions 0 to 0');
  await expect(serve({ offset: 2 })).rejects.toThrow('the partition ends before 2');
  await expect(serve({ offset: '0' })).rejects.toThrow('whole numbers');
  expect(await serve({})).toMatchObject({ events: 2, rejected: 1 });
  expect((await site.published()).cards.size).toBe(1);
  const [letter, ...others] = await readCommitted(brokers(), site.topics.deadLetters);
  expect([letter.key, others]).toEqual([null, []]);
  expect(JSON.parse(letter.payload)).toMatchObject({ source: record, raw: null, withheld: true });
});
