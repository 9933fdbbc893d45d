import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { CardProcessor } from '../../src/index.js';
import { rewriteStore } from '../../src/store/rewrite.js';
import { resultsIn } from '../service/deployment.js';
import { jsonLines, runCli } from '../support/cli.js';
import { cardNumber, filesIn, placesWith, resultsOf, tokenOf, withKeys, withTokens } from './support.js';

const hooks = vi.hoisted(() => ({ beforeChange: async () => {} }));
vi.mock('node:fs/promises', async (original) => {
  const fs = await original();
  const hooked =
    (change) =>
    async (...args) => (await hooks.beforeChange(), change(...args));
  return { ...fs, rename: hooked(fs.rename), rm: hooked(fs.rm) };
});

const [A, B, C, D, E] = [1, 2, 3, 4, 5].map(cardNumber);
const at = 1_700_000_000_000;
const EVENTS = [
  { card: A, transferredTo: B, at },
  { card: B, transferredTo: C, at },
  { card: A, balance: '99.00' },
  { card: C, balance: '5.00' },
  { card: D, transferredTo: E },
];
const erasures = (...cards) => cards.map((card) => ({ card, op: 'erase' }));

/** Opens the store anew for each event, so that old values lie in logs and tables, and keys in the MANIFEST. */
async function storeOf(events, options = {}) {
  const cwd = withKeys();
  const store = join(cwd, 'store');
  for (const event of events) {
    const processor = await CardProcessor.open({ store, ...(options.keyed && { tokenKeyFile: join(cwd, 'key') }) });
    await processor.apply([event]);
    await processor.close();
  }
  const erase = (...args) => runCli(['erase', ...args, '--store', 'store'], { cwd });
  return { cwd, store, erase, holds: (...texts) => placesWith(texts, filesIn(store)) };
}

test('erase renumbers the account, lowers its maximum, and leaves no byte of the card in any file', async () => {
  const { cwd, store, erase, holds } = await storeOf(EVENTS);
  expect(holds(A).length).toBeGreaterThan(0);
  expect(await erase(A, 'nobody', '--audit-log', 'audit')).toMatchObject({ code: 0 });
  expect(holds(A, '99.00')).toEqual([]);
  const results = await resultsIn(store);
  expect(results).toEqual(resultsOf([...EVENTS, ...erasures(A)]));
  expect(results.accounts.get(B)).toMatchObject({ cardCount: 2, maxBalances: [{ amount: '5.00' }] });
  const audited = jsonLines(readFileSync(join(cwd, 'audit'), 'utf8'));
  expect(audited).toMatchObject([{ action: 'erase', cards: [`…${A.slice(-4)}`, 'nobody'] }]);
});

test('bytes that linger after erase events are ended by compact, and the store goes on', async () => {
  const events = [...EVENTS, ...erasures(D, E)];
  const { cwd, store, holds } = await storeOf(events);
  expect(holds(D, E).length).toBeGreaterThan(0);
  expect(await runCli(['compact', '--store', store], { cwd })).toMatchObject({ code: 0 });
  expect(holds(D, E)).toEqual([]);
  const processor = await CardProcessor.open({ store });
  await processor.apply([{ card: C, transferredTo: D }]);
  await processor.close();
  expect(await resultsIn(store)).toEqual(resultsOf([...events, { card: C, transferredTo: D }]));
});

test("another card's remembered time still names an erased card, as erase says, until that card is erased", async () => {
  const { erase, holds } = await storeOf([...EVENTS, { card: B, transferredTo: C, op: 'retract', at }]);
  const warning = { card: `…${C.slice(-4)}`, namedBy: `…${B.slice(-4)}` };
  expect(jsonLines((await erase(C)).stderr)).toContainEqual(expect.objectContaining(warning));
  expect(holds(C)).toHaveLength(1);
  await erase(B);
  expect(holds(C)).toEqual([]);
});

test('a whole account is erased by a card or a token, and only with the key and an audit log that works', async () => {
  const { store, erase, holds } = await storeOf([...EVENTS, { card: '7' }], { keyed: true });
  const keyed = ['--whole-account', '--token-key-file', 'key'];
  expect(await erase('7')).toMatchObject({ code: 1, stderr: expect.stringContaining('holds tokens') });
  expect(await erase('7', ...keyed, '--audit-log', 'no/folder')).toMatchObject({ code: 1 });
  expect(await erase(B, tokenOf(E), ...keyed)).toMatchObject({ code: 0 });
  expect(holds(...[A, B, C, D, E].map((card) => tokenOf(card)))).toEqual([]);
  expect(await resultsIn(store)).toEqual(resultsOf([withTokens({ card: '7' })]));
});

test('a crash at any step of a rewrite leaves a whole store, and no other process can open it meanwhile', async () => {
  const events = [...EVENTS, ...erasures(D, E)];
  const { cwd, store } = await storeOf(events);
  const crashed = [];
  let intruder;
  hooks.beforeChange = async () => {
    crashed.push(join(cwd, `crashed-${crashed.length}`));
    // Reading a LOCK file would release this process's lock on it.
    cpSync(store, crashed.at(-1), { recursive: true, filter: (file) => !file.endsWith('LOCK') });
    if (crashed.length === 4) intruder = await runCli(['verify', '--store', store]);
  };
  await rewriteStore(store).finally(() => (hooks.beforeChange = async () => {}));
  expect(intruder.stderr).toContain('is locked');
  expect(crashed.length).toBeGreaterThan(6);
  for (const copy of crashed) {
    expect(await resultsIn(copy)).toEqual(resultsOf(events));
    await rewriteStore(copy);
    expect(placesWith([D, E], filesIn(copy))).toEqual([]);
  }
});
