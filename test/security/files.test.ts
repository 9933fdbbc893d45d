import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CardProcessor } from '../../src/index.js';
import { asLines, call, startListening } from '../http/support.js';
import { resultsIn } from '../service/deployment.js';
import { resultLines } from '../support/card-graph.js';
import { jsonLines, runCli } from '../support/cli.js';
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

const [A, B, C] = [1, 2, 3].map(cardNumber);
/** A card that has the form of a token. */
const HEX = 'abcdef0123456789abcdef0123456789';
const EVENTS = [
  { card: A, transferredTo: B },
  { card: B, transferredTo: C },
  { card: HEX, transferredTo: 'SHORT-12' },
  { card: B, balance: '25.00' },
];
const KEYED = ['--token-key-file', 'key'];

test('token prints the token of each normalised card, and stops at one that is bad', async () => {
  const cwd = withKeys();
  const input = `${A.replace(/\d{4}/g, '$& ')}\r\n\n202.0\n`;
  const printed = await runCli(['token', 'é', '-', ...KEYED], { cwd, input });
  expect(printed).toMatchObject({ code: 0, stdout: ['é', A, '202'].map((card) => `${tokenOf(card)}\n`).join('') });
  const refused = await runCli(['token', '-', ...KEYED], { cwd, input: '1\n492912******3456\n' });
  expect(refused.code).toBe(2);
  expect(refused.stderr).toContain('Line 2 of standard input is not usable. The card (withheld) is masked');
});

test('a load large enough for a second thread gives the results of its tokens', async () => {
  const cwd = withKeys();
  const events = Array.from({ length: 30_000 }, (_, at) =>
    at % 3 === 0
      ? { card: cardNumber(at), balance: `${at}.00` }
      : { card: cardNumber(at), transferredTo: cardNumber(at - 1) },
  );
  events.splice(25_000, 0, { card: cardNumber(2), op: 'erase' });
  const input = `${asLines(events.slice(0, 26_000))}{"card":null}\n${asLines(events.slice(26_000))}`;
  expect(await runCli(['load', '-', ...KEYED], { cwd, input })).toMatchObject({ code: 3 });
  const [found, expected] = [await resultsIn(join(cwd, '.cardgraph')), resultsOf(events.map(withTokens))];
  expect(resultLines(found)).toEqual(resultLines(expected));
});

test.each([
  ['in bulk', ['--spill-after-mb', '0']],
  ['in epochs', ['--batch-size', '2']],
])('loading %s with a key gives nothing away', async (way, flags) => {
  const cwd = withKeys();
  const input = asLines(EVENTS) + BAD_LINES.join('\n');
  const env = { NODE_OPTIONS: `--import=${new URL('copy-spill.mjs', import.meta.url)}` };
  const outputs = ['--changes', 'out/changes', '--dead-letters', 'out/letters', '--store', 'out/store'];
  const { code, stderr } = await runCli(['load', '-', ...KEYED, ...flags, ...outputs], { cwd, input, env });
  expect(code).toBe(3);
  expect(await resultsIn(join(cwd, 'out/store'))).toEqual(resultsOf(EVENTS.map(withTokens)));
  const letters = jsonLines(readFileSync(join(cwd, 'out/letters'), 'utf8'));
  expect(letters).toMatchObject(BAD_LINES.map((_, at) => ({ source: { line: 5 + at }, raw: null, withheld: true })));
  const written = [...filesIn(join(cwd, 'out')), ['log', stderr]];
  expect(placesWith([A, B, C, HEX, 'SHORT-12', ...SECRETS], written)).toEqual([]);
  expect(readFileSync(join(cwd, 'out/spill')).includes(tokenOf(A))).toBe(way === 'in bulk');
});

test('with a key, no message repeats a header cell or an amount', async () => {
  const cwd = withKeys();
  writeFileSync(join(cwd, 'headless.csv'), 'SHORT-77,cvv-731\n1,2\n');
  const runs = await Promise.all([
    runCli(['load', 'headless.csv', '--store', 'a', ...KEYED], { cwd }),
    runCli(['load', '-', '--store', 'b', ...KEYED], { cwd, input: 'SHORT-77,cvv-731\n1,2\n' }),
    runCli(['load', '-', '--store', 'c', ...KEYED], { cwd, input: 'card;balance;SHORT-77\n1;731,731;\n' }),
  ]);
  expect(runs.map(({ code }) => code)).toEqual([1, 1, 3]);
  for (const { stderr } of runs) expect(stderr).toContain('(withheld)');
  expect(
    placesWith(
      [...SECRETS, '731.731', '731731'],
      runs.map(({ stderr }) => [stderr, stderr]),
    ),
  ).toEqual([]);
});

test('with a key, a wrong option of a file is still wrong usage', async () => {
  const ended = await runCli(['load', '-', '--encoding', 'runes', ...KEYED], { cwd: withKeys(), input: 'card\n1\n' });
  expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('no encoding "runes"') });
});

test('a store refuses a missing, other or new key before anything is written, and warns once without one', async () => {
  const cwd = withKeys();
  const load = (store, ...flags) => runCli(['load', '-', '--store', store, ...flags], { cwd, input: asLines(EVENTS) });
  const [keyed, plain] = await Promise.all([load('keyed', ...KEYED), load('plain')]);
  expect([keyed, plain].map(({ stderr }) => stderr.split('looks like real card numbers').length - 1)).toEqual([0, 1]);
  const changes = ['--changes', 'out/changes'];
  for (const [store, flags, cause] of [
    ['keyed', [], 'holds tokens'],
    ['keyed', ['--token-key-file', 'other-key'], 'holds the tokens of another key'],
    ['plain', KEYED, 'was begun without a token key'],
  ]) {
    expect(await load(store, ...flags, ...changes)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(filesIn(join(cwd, 'out'))).toEqual([]);
  await expect(CardProcessor.open({ store: join(cwd, 'keyed') })).rejects.toMatchObject({ code: 'token_key_mismatch' });
});

test('the library, show and HTTP look up a card or a token', async () => {
  const cwd = withKeys();
  const [store, tokenKeyFile, auditLog] = ['store', 'key', 'audit'].map((name) => join(cwd, name));
  const { cards, accounts } = resultsOf(EVENTS.map(withTokens));
  const lookUps = [C, HEX].flatMap((card) => [card, tokenOf(card)].map((text) => [text, cards.get(tokenOf(card))]));

  const processor = await CardProcessor.open({ store, tokenKeyFile });
  const { rejected } = await processor.apply([...EVENTS, ...BAD_LINES.slice(0, 6).map((line) => JSON.parse(line))]);
  expect(rejected).toHaveLength(6);
  expect(placesWith(SECRETS, [['rejected', JSON.stringify(rejected)]])).toEqual([]);
  for (const [text, record] of lookUps) expect(await processor.card(text)).toEqual(record);
  expect(await processor.account(BigInt(C))).toEqual(accounts.get(tokenOf(A)));
  await processor.close();

  const show = (...args) => runCli(['show', ...args], { cwd });
  const drawn = { code: 0, stdout: expect.stringContaining(`Account ${tokenOf(A)}: 3 cards`) };
  expect(await show(C, '--store', store, ...KEYED)).toMatchObject(drawn);
  expect(await show(tokenOf(C), '--store', store)).toMatchObject(drawn);
  expect((await show(C, '--store', store)).stderr).toContain('holds tokens. Give a token, or the key');

  const { url } = await startListening([
    'browse',
    '--store',
    store,
    '--token-key-file',
    tokenKeyFile,
    '--audit-log',
    auditLog,
  ]);
  for (const [text, record] of lookUps) expect((await call(url, `/cards/${text}`)).json).toEqual(record);
  expect((await call(url, `/accounts/${A}`)).json).toEqual(accounts.get(tokenOf(A)));
  expect(await Promise.all([show(C, '--url', url), show(C, '--url', url, ...KEYED)])).toMatchObject([drawn, drawn]);
  const failures = await Promise.all(['SHORT-77', '492912******3456'].map((text) => call(url, `/cards/${text}`)));
  expect(failures.map(({ status }) => status)).toEqual([404, 400]);
  const written = [['audit', readFileSync(auditLog)], ...failures.map(({ text }) => [text, text])];
  expect(placesWith([C, HEX, ...SECRETS], written)).toEqual([]);
});
