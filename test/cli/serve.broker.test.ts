import { expect, test } from 'vitest';
import { freePorts } from '../../deploy/local-broker/settings.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { Reference } from '../reference/reference.js';
import { deploy, until } from '../service/deployment.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { shapes, transfer } from '../support/tangles.js';

const errorsOf = ({ stderr }) => stderr.split('\n').filter((line) => line !== '' && !line.startsWith('{'));

test('each bad event becomes a dead letter with its cause, and holds up no other', async () => {
  const site = await deploy();
  const { transfers, balances } = site.topics.inputs;
  const bad = [
    ['bad_json', '{"card":'],
    ['missing_card', '{"balance":"1"}'],
    ['bad_amount', '{"card":"1","balance":"abc"}'],
    ['no_value', null],
    ['avro', Buffer.from([0, 0, 0, 0, 7, 0xff, 0xfe])],
    ['debezium_envelope', '{"before":null,"after":null,"op":"c","source":{}}'],
    ['too_large', JSON.stringify({ card: '1', balance: '1', note: 'x'.repeat(70_000) })],
    ['wrong_topic', '{"card":"1","transferredTo":"2"}'],
  ];
  const good = { key: 'good', value: '{"card":4111111111111111111,"balance":2.5}' };
  await site.append(balances, [...bad.map(([key, value]) => ({ key, value })), good]);
  const fork = Array.from({ length: 1001 }, (_, at) => JSON.stringify(transfer('f', at + 1)));
  await site.append(
    transfers,
    fork.map((value) => ({ key: 'too_many_successors', value })),
  );

  const { code, stdout } = await site.cli('serve', '--until-idle', '--stats', '-');
  expect([code, JSON.parse(stdout)]).toMatchObject([3, { events: 1010, rejected: 9 }]);
  const letters = await site.folded(site.topics.deadLetters);
  expect(Array.from(letters, ([key, { code }]) => [key, code]).sort()).toEqual(
    [...bad.map(([key]) => key), 'too_many_successors'].sort().map((key) => [key, key]),
  );
  expect(letters.get('avro')).toMatchObject({
    source: { topic: balances, partition: 0, offset: 4 },
    raw: 'AAAAAAf//g==',
    encoding: 'base64',
  });
  const { accounts } = await site.published();
  expect(accounts.get('f').cardCount).toBe(1001);
  expect(accounts.get('4111111111111111111').maxBalances).toEqual([
    { amount: '2.50', currency: null, card: '4111111111111111111' },
  ]);
});

test('SIGTERM stops it cleanly in the middle of its input, and the next start does just the rest', async () => {
  const site = await deploy();
  const events = Array.from({ length: 400 }, (_, at) => transfer(`a${at}`, `b${at}`));
  await site.send(events);
  const flags = [
    '--brokers',
    brokers(),
    '--prefix',
    site.prefix,
    '--store',
    site.path(),
    '--batch-size',
    '1',
    '--stats',
    '-',
  ];
  const { child, ended } = startCli(['serve', ...flags]);
  await until(async () => (await site.ends(site.topics.outputs.card)).some(({ offset }) => offset > 0));
  child.kill('SIGTERM');
  const { code, stdout } = await ended;
  const rest = await site.catchUp();
  expect([code, JSON.parse(stdout).events + rest.stats.events]).toEqual([0, 400]);
  expect(rest.stats.events).toBeGreaterThan(0);
  expect(await site.published()).toEqual(new Reference(events).results());
});

test('--from holds for a first start only', async () => {
  const site = await deploy();
  await site.send(shapes.chain(3));
  expect((await site.cli('serve', '--until-idle', '--from', 'latest')).code).toBe(0);
  await site.send([transfer(8, 9)]);
  expect((await site.cli('serve', '--until-idle', '--from', 'latest')).stderr).toContain('for a first start only');
  expect(await site.published()).toEqual(new Reference([transfer(8, 9)]).results());
});

test('an unreachable broker and a missing topic each give one message', async () => {
  const serve = (list: string) =>
    runCli(['serve', '--brokers', list, '--prefix', uniquePrefix()], { cwd: scratchFolder() });
  const [port] = await freePorts(1);
  const [unreachable, missing] = await Promise.all([serve(`127.0.0.1:${port}`), serve(brokers())]);
  expect([unreachable.code, missing.code]).toEqual([1, 1]);
  expect(errorsOf(unreachable)).toEqual([expect.stringMatching(/Cannot reach Kafka at .* Check that it is running/)]);
  expect(errorsOf(missing)).toEqual([expect.stringMatching(/do not exist: .*Run "cardgraph topics create"/)]);
});

test('a locked store, and one with another partition count, each give one message', async () => {
  const site = await deploy({ partitions: 2 });
  const store = await GraphStore.open({ directory: site.path(), program: 'cards', partitions: 5 });
  const locked = await site.cli('serve', '--store', site.path()).finally(() => store.close());
  const other = await site.cli('serve', '--store', site.path());
  expect([locked.code, other.code]).toEqual([1, 1]);
  expect(errorsOf(locked)).toEqual([expect.stringMatching(/is locked.*Stop the process/)]);
  expect(errorsOf(other)).toEqual([expect.stringMatching(/has 5 partitions, but .* has 2.*Name an empty folder/)]);
});
