import { createHmac, hash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/folders.js';
import { until, useVaults } from './fed-vault.js';
import { accountChange, cardChange, cardTombstone, changesOf, tombstone } from './support.js';

const { setUp } = useVaults({ fsync: 'off' });
const CARD = '4111111111111111';
const ACCOUNTS = 'SELECT card_number, account_number, max_balance FROM current_card_account ORDER BY 1';

/** The lines that hold the card: as text, as bytes, or hashed, alone or in a link with these others. */
function tracesOf(card, lines, others = []) {
  const parts = [card, ...others, '^^'];
  const links = parts.flatMap((a) => parts.flatMap((b) => parts.map((c) => [a, b, c]))).filter((l) => l.includes(card));
  const hashes = [[card], ...links].map((values) => hash('md5', values.join('||')));
  const traces = [card, Buffer.from(card).toString('hex'), ...hashes];
  return lines.filter((line) => traces.some((trace) => line.includes(trace)));
}

test('a purge leaves no trace of a card, and only a new life of the card brings it back', async () => {
  const { emit, run, load, follow, rows, dump } = await setUp();
  // The card is an account, then a successor, and is erased. Two foreign records name it as well.
  const events = [
    { card: CARD, transferredTo: '2' },
    { card: CARD, balance: '90.00' },
    { card: '2', balance: '5.00' },
    { card: '1', transferredTo: CARD },
    { card: CARD, op: 'erase' },
    { card: '1', transferredTo: CARD, op: 'retract' },
  ];
  const changes = changesOf(events);
  const lastEpoch = changes.splice(changesOf(events.slice(0, -1)).length);
  await emit(
    ...changes,
    { type: 'card', key: '7', value: { path: [CARD, '7'] } },
    { type: 'account', key: '7', value: { maxBalances: [{ card: CARD }] } },
    { type: 'card', key: '8', value: { path: ['8'] } },
  );
  await load();
  const { status } = follow();
  await until(() => status.state === 'running');
  const refused = await run('purge', CARD);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('still exist: …1111') });
  const before = await dump();
  const traces = tracesOf(CARD, before, ['1', '2']);
  expect(new Set(traces.map((line) => line.split('(')[0])).size).toBe(5);

  await emit(...lastEpoch, cardChange(CARD, CARD), cardTombstone(CARD));
  const purged = await run('purge', '4111 1111 1111 1111');
  expect(JSON.parse(purged.stdout)).toMatchObject({ purged: 1, unknown: 0 });
  const after = await dump();
  expect(tracesOf(CARD, after, ['1', '2'])).toEqual([]);
  const unrelated = before.filter((line) => !traces.includes(line) && !/^vault_(feed|offset)/.test(line));
  expect(after).toEqual(expect.arrayContaining(unrelated));
  expect(await rows(ACCOUNTS)).toEqual([
    ['1', '1', null],
    ['2', '2', '5.00'],
  ]);

  for (const reset of ['DELETE FROM vault_offset', 'UPDATE vault_offset SET next_offset = 0']) {
    await rows(reset);
    await load();
    expect(await dump()).toEqual(after);
  }

  // The running feed had the card's hub row in its cache.
  await emit(cardChange(CARD, CARD));
  await until(async () => (await rows(ACCOUNTS)).length === 3);
});

test('--all-erased takes the cards that have ceased, also from a vault that had not yet loaded them', async () => {
  const { emit, run, load, rows, dump } = await setUp();
  expect(await run('purge', '--all-erased')).toMatchObject({ code: 1, stderr: expect.stringContaining('no vault') });
  await emit(cardChange('ab', 'ab'));
  await load();
  await emit(cardChange('AB', 'AB'), cardChange('zz', 'zz'), accountChange('zz', '1.00'));
  await emit(cardTombstone('ab'), cardTombstone('zz'), tombstone('zz'));
  expect(JSON.parse((await run('purge', '--all-erased')).stdout)).toEqual({ purged: 2, unknown: 0, rows: 10 });
  expect((await dump()).filter((line) => /,(ab|zz),/.test(line))).toEqual([]);

  // The card that collided with a purged one keeps its own key.
  await emit(accountChange('AB', '2.00'));
  const again = await run('purge', 'ab');
  expect(again).toMatchObject({ code: 0, stderr: expect.stringContaining('no such card') });
  expect(await rows(ACCOUNTS)).toEqual([['AB', 'AB', '2.00']]);
  expect(await run('purge')).toMatchObject({ code: 2 });
});

test('a vault of tokens is purged by card or by token', async () => {
  const { emit, run, load, rows } = await setUp();
  const [key, keyFile] = ['k'.repeat(32), join(scratchFolder(), 'key')];
  writeFileSync(keyFile, key);
  const cards = [CARD, '5555555555554444', '4012888888881881'];
  const tokens = cards.map(
    (card) => `${createHmac('sha256', key).update(card).digest('hex').slice(0, 32)}_${card.slice(-4)}`,
  );
  await emit(...tokens.map((token) => cardChange(token, token)), ...tokens.map(cardTombstone));
  await load();
  const { stdout } = await run(
    'purge',
    cards[0],
    tokens[1],
    '--token-key-file',
    keyFile,
    '--audit-log',
    `${keyFile}.log`,
  );
  expect(JSON.parse(readFileSync(`${keyFile}.log`, 'utf8'))).toMatchObject({ action: 'purge', cards: { length: 2 } });
  expect(JSON.parse(stdout)).toMatchObject({ purged: 2, unknown: 0 });
  expect(await rows('SELECT card_number FROM hub_account ORDER BY 1')).toEqual([[tokens[2]], [null]]);
});
