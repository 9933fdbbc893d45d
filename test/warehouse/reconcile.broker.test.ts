import { expect, test } from 'vitest';
import { attachVault } from '../../src/warehouse/reconcile/attach.js';
import { reconcileVault } from '../../src/warehouse/reconcile/reconcile.js';
import { jsonLines } from '../support/cli.js';
import { until, useVaults } from './fed-vault.js';
import { accountChange, cardChange, cardTombstone, datedChange, tombstone } from './support.js';

const { kafka, setUp } = useVaults({ fsync: 'off' });
const MARCH = '2024-03-01T00:00:00.000Z';
const ACCOUNTS = 'SELECT card_number, account_number, max_balance FROM current_card_account ORDER BY 1';
const historyIn = (dump) => dump.filter((line) => !line.startsWith('vault_'));

async function differencesOf(vault) {
  const found = [];
  await reconcileVault(vault.options(), async (type, differences) => {
    found.push(...differences.map(({ key, isPending }) => `${type} ${key}${isPending ? ' pending' : ''}`));
  });
  return found.sort();
}

test('attaching to a rebuild adds rows for real differences only, and closes what has gone', async () => {
  const old = await setUp();
  const rebuilt = await setUp(old.schema);
  // More than one statement's worth of cards stay the same, and reach their state by another way.
  const same = Array.from({ length: 2100 }, (_, at) => cardChange(`same${at}`, 'same0'));
  await old.emit(...same, cardChange('1', '1', '2'), cardChange('2', '1'), cardChange('3', '3'));
  await old.emit(accountChange('1', '5.00', '1.00 USD'), accountChange('3', '9.00'), accountChange('same0', '1.00'));
  await old.load();
  const feed = old.follow();
  await until(() => feed.status.state === 'running');
  const before = await old.dump();
  await expect(attachVault(rebuilt.options())).rejects.toMatchObject({ code: 'vault_source_empty' });

  await rebuilt.emit(cardChange('same1', 'same1'), cardChange('9', '9'), accountChange('same0', '0.50'));
  await rebuilt.emit(...same, datedChange('1', '1', { 2: MARCH }), cardChange('2', '1'), cardChange('4', '4'));
  await rebuilt.emit(accountChange('1', '5.00'), accountChange('same0', '1.00'), cardTombstone('9'));
  const listed = await rebuilt.run('reconcile');
  expect(listed).toMatchObject({ code: 1, stderr: expect.stringContaining('that differ: 5') });
  expect(jsonLines(listed.stdout)).toContainEqual({
    ...{ type: 'card', key: '1', isPending: false },
    inVault: [{ account: '1', transferredTo: '2', at: null }],
    inTopic: [{ account: '1', transferredTo: '2', at: MARCH }],
  });
  expect(await old.dump()).toEqual(before);

  expect(JSON.parse((await rebuilt.run('attach')).stdout)).toEqual({ added: 1, changed: 2, closed: 2 });
  const after = historyIn(await old.dump());
  const kept = new Set(historyIn(before));
  const added = after.filter((line) => !kept.has(line)).map((line) => line.slice(0, 3));
  expect(added).toEqual(['eff', 'eff', 'eff', 'hub', 'lnk', 'sat', 'sat']);
  expect(after).toHaveLength(kept.size + added.length);
  expect(await differencesOf(rebuilt)).toEqual([]);
  expect(await attachVault(rebuilt.options())).toEqual({ added: 0, changed: 0, closed: 0 });

  await old.emit(cardChange('5', '5'));
  expect(await feed.ended).toMatchObject({ code: 'vault_mismatch' });
  await rebuilt.emit(accountChange('4', '2.00'));
  await rebuilt.load();
  expect(await old.rows(`${ACCOUNTS} LIMIT 4`)).toEqual([
    ['1', '1', '5.00'],
    ['2', '1', '5.00'],
    ['4', '4', '2.00'],
    ['same0', 'same0', '1.00'],
  ]);
});

test('on its own topics, it mends missed tombstones and skips none of the backlog', async () => {
  const vault = await setUp();
  await vault.emit(cardChange('1', '1'), accountChange('1', '1.00'));
  await vault.load();
  // As after compaction: the offsets are in the log, and neither a record nor its tombstone is.
  const ends = await vault.emit(cardTombstone('1'), tombstone('1'));
  await kafka().admin.deleteRecords(ends);
  for (const { topic, partition, offset } of ends) {
    await vault.rows(
      `UPDATE vault_offset SET next_offset = ${offset} WHERE (topic, partition) = ('${topic}', ${partition})`,
    );
  }
  await vault.emit(cardChange('2', '2'), accountChange('2', '2.00'), accountChange('2', '3.00'));
  expect(await differencesOf(vault)).toEqual(['account 1', 'account 2 pending', 'card 1', 'card 2 pending']);
  expect(jsonLines((await vault.run('reconcile', '--ignore-pending')).stdout).map(({ key }) => key)).toEqual([
    '1',
    '1',
  ]);

  expect(await attachVault(vault.options())).toEqual({ added: 0, changed: 0, closed: 2 });
  expect(await vault.rows(ACCOUNTS)).toEqual([['2', '2', '3.00']]);
  const balances = await vault.rows('SELECT balance FROM sat_bv_account ORDER BY load_date');
  expect(balances.flat()).toEqual(['1.00', null, '2.00', '3.00']);
});

test('a vault goes on from a cluster that has other offsets under the same names', async () => {
  const vault = await setUp();
  await vault.emit(cardChange('1', '2'), cardChange('1', '1'));
  await vault.load();
  const before = historyIn(await vault.dump());
  await vault.rows(`UPDATE vault_offset SET cluster_id = 'earlier', next_offset = 0`);
  await expect(vault.load()).rejects.toThrow(/cluster earlier.*vault attach/);
  await attachVault(vault.options());
  await vault.load();
  expect(historyIn(await vault.dump())).toEqual(before);
});
