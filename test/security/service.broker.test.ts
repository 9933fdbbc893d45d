import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../deploy/local-postgres.js';
import { serveCards } from '../../src/index.js';
import { asLines, call, PATIENTLY, startListening } from '../http/support.js';
import { deploy, resultsIn } from '../service/deployment.js';
import { brokers } from '../support/broker.js';
import { jsonLines, runCli } from '../support/cli.js';
import { readCommitted } from '../support/kcat.js';
import {
  BAD_LINES,
  cardNumber,
  filesIn,
  placesWith,
  resultsOf,
  SECRETS,
  tokenOf,
  withKeys,
  withTokens,
} from './support.js';

const CARDS = Array.from({ length: 24 }, (_, at) => cardNumber(at));
/** Six accounts, each a chain of four cards with falling balances. */
const EVENTS = CARDS.flatMap((card, at) => [
  at % 4 === 3 ? { card } : { card, transferredTo: CARDS[at + 1] },
  { card, balance: `${100 - at}.00` },
]);
const erasures = (cards) => cards.map((card) => ({ card, op: 'erase' }));

async function keyedSite() {
  const site = await deploy({ partitions: 4 });
  const cwd = withKeys();
  const env = {
    CARDGRAPH_BROKERS: brokers(),
    CARDGRAPH_PREFIX: site.prefix,
    CARDGRAPH_TOKEN_KEY_FILE: join(cwd, 'key'),
  };
  const printed = [];
  async function run(code, args, options = {}) {
    const ended = await runCli(args, { cwd, ...options, env: { ...env, ...options.env } });
    printed.push([args.join(' '), ended.stdout + ended.stderr]);
    expect(ended, ended.stderr).toMatchObject({ code });
    return ended;
  }
  return { site, cwd, env, run, printed };
}

test('on two workers, erasures take effect and outlast a restore, and nothing but the input has a number', async () => {
  const { site, cwd, env, run, printed } = await keyedSite();
  const { topics } = site;
  const audit = ['--audit-log', join(cwd, 'out/audit')];
  const serve = (store) =>
    startListening(['serve', '--store', join(cwd, 'out', store), '--log-level', 'trace', ...audit], env);
  const [postgres, ...workers] = await Promise.all([startPostgres({ fsync: 'off' }), serve('first'), serve('second')]);
  onTestFinished(() => postgres.stop());
  const sharing = { state: 'running', partitions: 2 };
  const reports = async () => (await call(workers[0].url, '/status')).json.workers;
  await expect.poll(reports, PATIENTLY).toMatchObject([sharing, sharing]);

  // The service trims the exchange, so it is recorded as it is written.
  const exchanged = [];
  const ranges = await site.kafka.admin.logRanges(topics.exchange);
  const reader = site.kafka.openReader(ranges.map((range) => ({ ...range, offset: range.highWatermark })));
  void (async () => {
    for (;;)
      for (const { records } of await reader.poll())
        exchanged.push(...records.flatMap(({ key, value }) => [key, value]));
  })().catch(() => undefined);

  const input = asLines(EVENTS) + BAD_LINES.join('\n');
  await run(3, ['publish', '-', '--dead-letters', 'out/unpublished'], { input });
  await site.append(
    topics.inputs.transfers,
    BAD_LINES.map((value) => ({ key: SECRETS[0], value })),
  );
  await site.append(topics.inputs.balances, [{ key: SECRETS[0], value: Buffer.from(`\xff${SECRETS[0]}`, 'latin1') }]);
  await expect.poll(() => site.published(), PATIENTLY).toEqual(resultsOf(EVENTS.map(withTokens)));

  // An origin, a card in mid-chain, and two whole accounts.
  await run(0, ['erase', CARDS[0], tokenOf(CARDS[5]), ...audit]);
  await run(0, ['erase', '-', '--whole-account', ...audit], { input: `${CARDS[9]}\n${tokenOf(CARDS[15])}` });
  const expected = resultsOf([...EVENTS, ...erasures([CARDS[0], CARDS[5], ...CARDS.slice(8, 16)])].map(withTokens));
  expect([expected.cards.size, expected.accounts.size]).toEqual([15, 5]);
  await expect.poll(() => site.published(), PATIENTLY).toEqual(expected);

  // Workers with a wrong key or none are refused, and the others never notice.
  const joins = () => workers.map(({ output }) => output.stderr.split('Joining the group').length);
  const joinsBefore = joins();
  for (const tokenKeyFile of [undefined, join(cwd, 'other-key')]) {
    const intruder = serveCards({
      brokers: brokers(),
      prefix: site.prefix,
      store: join(cwd, 'intruder'),
      tokenKeyFile,
    });
    await expect(intruder).rejects.toMatchObject({ code: 'token_key_mismatch' });
  }
  await run(1, ['erase', CARDS[20], '--token-key-file', 'other-key']);
  expect([existsSync(join(cwd, 'intruder')), joins()]).toEqual([false, joinsBefore]);

  for (const { url, child, ended } of workers) {
    if (url === workers[0].url)
      for (const card of CARDS.slice(20))
        expect((await call(url, `/cards/${card}`)).json).toEqual(expected.cards.get(tokenOf(card)));
    printed.push(['metrics', (await call(url, '/metrics')).text]);
    child.kill('SIGTERM');
    printed.push(['worker', (await ended).stderr]);
  }
  await Promise.all([
    run(0, ['serve', '--until-idle', '--store', 'out/restored']),
    run(3, ['replay', '--store', 'out/replayed', '--changes', 'out/changes', '--dead-letters', 'out/letters']),
    run(0, ['vault', '--until-idle', '--postgres', postgres.url]),
  ]);
  for (const store of ['restored', 'replayed']) expect(await resultsIn(join(cwd, 'out', store))).toEqual(expected);
  await Promise.all([
    run(0, ['export', 'steps', '--store', 'out/restored', '--out', 'out/steps.csv']),
    run(0, ['export', 'vault', '--store', 'out/replayed', '--out', 'out/vault']),
    run(0, ['vault', 'purge', CARDS[0], '--postgres', postgres.url]),
  ]);

  const tables = await postgres.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
  const vault = JSON.stringify(await Promise.all(tables.map(({ tablename }) => postgres.query(`TABLE ${tablename}`))));
  const own = [topics.changelog, topics.deadLetters, ...Object.values(topics.outputs)];
  const inTopics = await Promise.all(
    own.map(async (topic) => [topic, JSON.stringify(await readCommitted(brokers(), topic))]),
  );
  const written = [
    ...filesIn(join(cwd, 'out')),
    ...printed,
    ...inTopics,
    ['vault', vault],
    ['exchange', Buffer.concat(exchanged.filter(Boolean))],
  ];
  expect(placesWith([...CARDS, ...SECRETS], written)).toEqual([]);
  // The search does see what is there.
  const seen = ['vault', 'exchange', topics.changelog, join(cwd, 'out/steps.csv'), join(cwd, 'out/audit')];
  expect(placesWith([tokenOf(CARDS[20])], written)).toEqual(expect.arrayContaining(seen));
  expect(vault).not.toContain(tokenOf(CARDS[0]));
  const letters = await readCommitted(brokers(), topics.deadLetters);
  expect(letters.map(({ key }) => key)).toEqual(Array(BAD_LINES.length + 1).fill(null));
});

test('an erasure follows unread events in any partition, and a card may be made anew once it is read', async () => {
  const site = await deploy({ partitions: 4 });
  const { transfers, balances } = site.topics.inputs;
  const cards = ['1', '2', '3', '4'];
  const backlog = (event) =>
    cards.flatMap((card) => Array(20).fill({ key: card, value: JSON.stringify({ card, ...event }) }));
  await site.append(balances, backlog({ balance: '5.00' }), 3);
  await site.append(transfers, backlog({ transferredTo: '9' }), 2);
  expect(await site.cli('erase', ...cards)).toMatchObject({ code: 0 });
  expect((await site.catchUp('store', { batchSize: 30 })).stats.rejected).toBe(0);
  expect(await site.published()).toEqual(resultsOf([{ card: '9' }]));

  await site.cli('erase', '9');
  await site.send([{ card: '9', transferredTo: '1' }]);
  expect((await site.catchUp()).stats.events).toBe(2);
  expect(await site.published()).toEqual(resultsOf([{ card: '9', transferredTo: '1' }]));
  expect((await runCli(['erase', '9', '--store', site.path()])).stderr).toContain('Erase through its --brokers');
});

test('a backfill tokenises files and topics, applies erasures, and binds the prefix to its key', async () => {
  const { site, cwd, run, printed } = await keyedSite();
  writeFileSync(join(cwd, 'events.jsonl'), asLines(EVENTS) + BAD_LINES.join('\n'));
  await site.send(erasures(CARDS.slice(0, 2)));
  await site.append(
    site.topics.inputs.transfers,
    BAD_LINES.map((value) => ({ key: SECRETS[0], value })),
  );
  await run(3, ['backfill', 'events.jsonl', '--store', 'out/store', '--dead-letters', 'out/letters']);
  expect(await site.published()).toEqual(resultsOf([...EVENTS, ...erasures(CARDS.slice(0, 2))].map(withTokens)));
  expect(jsonLines(readFileSync(join(cwd, 'out/letters'), 'utf8'))).toHaveLength(2 * BAD_LINES.length);
  await run(0, ['serve', '--until-idle', '--store', 'out/store']);
  await run(1, ['backfill', '--store', 'other', '--token-key-file', 'other-key']);
  await expect(site.catchUp()).rejects.toMatchObject({ code: 'token_key_mismatch' });

  const letters = await readCommitted(brokers(), site.topics.deadLetters);
  const written = [...filesIn(join(cwd, 'out')), ...printed, ['letters', JSON.stringify(letters)]];
  expect(placesWith([...CARDS, ...SECRETS], written)).toEqual([]);
});

test('an erasure goes to the topics of the backfill that finished, and not of one that failed before it', async () => {
  const { site, run } = await keyedSite();
  const { transfers, balances } = site.topics.inputs;
  const swapped = ['--transfers-topic', balances, '--balances-topic', transfers];
  await site.send(EVENTS.slice(0, 2));
  expect((await run(1, ['backfill', '--store', 'failed', ...swapped])).stderr).toContain('Every event was rejected');
  await run(0, ['backfill']);
  await run(0, ['erase', CARDS[0]]);
  expect((await run(1, ['erase', CARDS[0], ...swapped])).stderr).toContain(`is fed by ${transfers} and ${balances}`);
});

test('without a key, real numbers in both files and topics are warned of once', async () => {
  const { site, cwd, run } = await keyedSite();
  await site.send(EVENTS.slice(0, 2));
  writeFileSync(join(cwd, 'events.jsonl'), asLines(EVENTS.slice(2, 4)));
  const keyless = { env: { CARDGRAPH_TOKEN_KEY_FILE: '' } };
  const { stderr } = await run(0, ['replay', 'events.jsonl', '--store', 'store'], keyless);
  expect(stderr.match(/looks like real card numbers/g)).toHaveLength(1);
});
