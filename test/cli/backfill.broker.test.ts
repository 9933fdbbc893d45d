import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../deploy/local-postgres.js';
import { readLastProgress } from '../../src/service/backfill/state.js';
import { withReadContext } from '../../src/service/read-range.js';
import { Reference } from '../reference/reference.js';
import { deploy, resultsIn, until } from '../service/deployment.js';
import { brokers } from '../support/broker.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { readCommitted } from '../support/kcat.js';
import { seededRandom } from '../support/random.js';
import { shapes, tangle, transfer } from '../support/tangles.js';

type Site = Awaited<ReturnType<typeof deploy>>;

function fileOf(site: Site, events: object[], name = 'events.jsonl') {
  writeFileSync(site.path(name), events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  return site.path(name);
}

/** A table of chains of five cards, in no order. */
function shuffledTable(cards: number) {
  const rows = Array.from({ length: cards }, (_, at) =>
    at % 5 === 4 ? { card: `${at + 1}` } : transfer(at + 1, at + 2),
  );
  return seededRandom(cards).shuffle(rows);
}

async function expectEachRecordOnce(site: Site, events: object[]) {
  const expected = new Reference(events).results();
  expect(await site.published()).toEqual(expected);
  const [cards, accounts] = await Promise.all(
    Object.values(site.topics.outputs).map((topic) => readCommitted(brokers(), topic)),
  );
  expect([cards.length, accounts.length]).toEqual([expected.cards.size, expected.accounts.size]);
}

/** Kills a backfill once `isDue` holds of what it has logged. */
async function killBackfill(site: Site, args: string[], isDue: (log: string) => unknown) {
  const run = startCli(['backfill', ...args, '--store', site.path(), '--brokers', brokers(), '--prefix', site.prefix]);
  await until(() => isDue(run.output.stderr));
  run.child.kill('SIGKILL');
  expect(await run.ended).toMatchObject({ signal: 'SIGKILL' });
}

async function hasPublished({ kafka, prefix, topics }: Site) {
  const progress = await withReadContext(kafka, (context) => readLastProgress(context, { prefix, topics }));
  return progress.backfill.published > 0;
}

describe('backfill', { timeout: 300_000 }, () => {
  test('publishes the files and then the topics, each record once, and two workers go on from it', async () => {
    const site = await deploy({
      partitions: 3,
      inputPartitions: 6,
      changelogConfigs: { 'max.message.bytes': '40000' },
    });
    // One card is large enough for pages, and for chunks in the changelog.
    const fork = Array.from({ length: 900 }, (_, at) => transfer('fork', `successor-of-the-fork-${at}`));
    const events = tangle(5, { cards: 40, events: 400, replacements: 0.1 });
    const inFile = [...fork, ...shapes.merge(200), ...events.slice(0, 200)];
    const [inTopics, later] = [events.slice(200, 300), [...events.slice(300), { card: 'fork', op: 'replace' }]];
    await site.send(inTopics);
    await site.append(site.topics.inputs.balances, [{ key: 'its key', value: '{"card":"1","balance":"x"}' }]);
    const file = fileOf(site, [...inFile, { card: '411111******1111' }]);

    const run = await site.cli('backfill', file, '--store', 'store', '--stats', '-', '--dead-letters', 'letters.jsonl');
    expect(run.code, run.stderr).toBe(3);
    expect(run.stderr).not.toContain('Warning');
    await expectEachRecordOnce(site, [...inFile, ...inTopics]);
    const { cards, accounts } = await resultsIn(site.path());
    expect(JSON.parse(run.stdout)).toMatchObject({ events: 1402, rejected: 2, emitted: cards.size + accounts.size });
    expect((await readCommitted(brokers(), site.topics.changelog)).map(({ key }) => key)).toContain('c1:fork');
    const letters = await readCommitted(brokers(), site.topics.deadLetters);
    expect(letters.map(({ key }) => key)).toEqual([null, 'its key']);
    expect(letters.map(({ payload }) => JSON.parse(payload))).toEqual(
      jsonLines(readFileSync(site.path('letters.jsonl'), 'utf8')),
    );
    expect(await site.cli('verify', '--store', 'store')).toMatchObject({ code: 0, stdout: '' });

    const own = await site.catchUp();
    expect([own.stats.events, own.rebuilt()]).toEqual([0, []]);
    const workers = [site.start('a'), site.start('b')];
    await until(() => workers.every((worker) => worker.said('Running').at(-1)?.workers === 2));
    const ends = await site.ends(site.topics.changelog, ...Object.values(site.topics.outputs));
    const again = await site.cli('backfill', file, '--store', 'other');
    expect(again).toMatchObject({ code: 0, stderr: expect.stringContaining('already finished') });
    expect(await site.ends(site.topics.changelog, ...Object.values(site.topics.outputs))).toEqual(ends);

    await site.send(later);
    await until(() => workers[0].status.totals.events + workers[1].status.totals.events === later.length);
    await Promise.all(workers.map((worker) => worker.stop()));
    await site.catchUp();
    expect(await site.published()).toEqual(new Reference([...inFile, ...inTopics, ...later]).results());
    expect(await site.cli('verify', '--store', 'store')).toMatchObject({ code: 0, stdout: '' });
  });

  test('is killed in each phase and run again, and repeats nothing; until then serve refuses the prefix', async () => {
    const site = await deploy();
    const table = shuffledTable(50_000);
    const args = [fileOf(site, [{ card: 'NULL' }, ...table]), '--spill-after-mb', '1', '--batch-size', '500'];
    for (const phase of ['reading', 'interning', 'grouping', 'solving', 'writing', 'publishing']) {
      await killBackfill(site, args, (log) => log.includes(`"phase":"${phase}"`));
    }
    await killBackfill(site, args, () => hasPublished(site));
    await expect(site.catchUp('served')).rejects.toMatchObject({ code: 'backfill_unfinished' });
    expect(await runCli(['export', 'cards', '--store', site.path()])).toMatchObject({ code: 1, stdout: '' });

    // What arrives after the first records are published is left to the service.
    const late = [transfer(5, 6)];
    await site.send(late);
    const changed = await site.cli('backfill', fileOf(site, table.slice(20_000), 'other.jsonl'), '--store', 'store');
    expect(changed).toMatchObject({ code: 1, stderr: expect.stringContaining('other results') });

    expect((await site.cli('backfill', ...args, '--store', 'elsewhere')).code).toBe(3);
    await expectEachRecordOnce(site, table);
    expect(await readCommitted(brokers(), site.topics.deadLetters)).toHaveLength(1);

    const postgres = await startPostgres({ fsync: 'off' });
    onTestFinished(() => postgres.stop());
    expect((await site.cli('vault', '--postgres', postgres.url, '--until-idle')).code).toBe(0);
    const history = 'SELECT count(*)::int AS rows, count(DISTINCT hub_card_key)::int AS cards FROM eff_sat_bv_account';
    expect(await postgres.query(history)).toEqual([{ rows: table.length, cards: table.length }]);

    const workers = [site.start('a'), site.start('b')];
    await until(() => workers.every((worker) => worker.said('Running').at(-1)?.workers === 2));
    await Promise.all(workers.map((worker) => worker.stop()));
    await site.catchUp('a');
    expect(await site.published()).toEqual(new Reference([...table, ...late]).results());
  });

  test('refuses a prefix that has been served, and publishes nothing if every event is rejected', async () => {
    const [served, fresh] = await Promise.all([deploy(), deploy()]);
    await served.catchUp();
    expect(await served.cli('backfill', '--store', 'other')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has been served'),
    });

    await fresh.append(fresh.topics.inputs.transfers, [{ key: '1', value: '{"pan":"1","transferredTo":"2"}' }]);
    expect(await fresh.cli('backfill')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Every event was rejected'),
    });
    const masked = await fresh.cli(
      'backfill',
      fileOf(fresh, [{ pan: '411111******1111', balance: 1 }]),
      '--column',
      'card=pan',
    );
    expect(masked).toMatchObject({ code: 1, stderr: expect.stringContaining('Every event was rejected') });
    expect((await fresh.cli('backfill', '--column', 'card=pan')).code).toBe(0);
    await expectEachRecordOnce(fresh, [transfer(1, 2)]);
    expect(await readCommitted(brokers(), fresh.topics.deadLetters)).toEqual([]);
  });
});

describe.each([[[]], [['--batch-size', '2']]])('replay %j', (flags) => {
  test('takes files first and once, and reads the two topics in the order of time', async () => {
    const site = await deploy();
    const inFile = [transfer(1, 2), transfer(8, 9)];
    const inTopics = [{ card: '8', balance: '5.00' }, { card: '8', op: 'erase' }, transfer(1, 3, { op: 'replace' })];
    for (const event of inTopics) {
      const sentMs = await site.send([event]).then(Date.now);
      await until(() => Date.now() > sentMs);
    }
    const replay = (...args: string[]) => site.cli('replay', ...args, '--store', 'store', ...flags);
    const file = fileOf(site, inFile);
    expect((await replay(file, '--to', 'earliest')).code).toBe(0);
    for (const files of [[], [file]]) {
      expect((await replay(...files)).code).toBe(0);
      expect(await resultsIn(site.path())).toEqual(new Reference([...inFile, ...inTopics]).results());
    }
    expect(await replay(fileOf(site, inFile, 'other.jsonl'))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('these files'),
    });
  });
});
