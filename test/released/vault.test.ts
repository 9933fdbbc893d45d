import { describe, expect, onTestFinished, test } from 'vitest';
import { Reference } from '../reference/reference.js';
import { scratchFolder } from '../support/folders.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { expectedCardAccounts } from '../warehouse/support.js';
import { current } from './support/build.js';
import { eventsOf, readFixture, VERSIONS } from './support/fixtures.js';
import { restoreKafka } from './support/kafka.js';

const TABLES = ['hub_account', 'lnk_bv_account', 'eff_sat_bv_account', 'sat_bv_account'];
const sorted = (rows) =>
  rows.map((row) => JSON.stringify([row.card_number, row.account_number, row.max_balance, row.currency])).sort();

describe.each(VERSIONS)('a vault of %s', { timeout: 300_000 }, (version) => {
  test('is migrated, gains business time, and keeps every row of its history', async () => {
    const { stored, last, later } = eventsOf(version).cards;
    const server = await startPostgres({ fsync: 'off' });
    onTestFinished(() => server.stop());
    await server.query(readFixture(version, 'vault.sql'));
    for (const table of TABLES) await server.query(`CREATE TABLE old_${table} AS TABLE cards.${table}`);
    // The grants that the release asked for, and a user's own view.
    await server.query(`
      CREATE ROLE loader LOGIN PASSWORD 'p'; GRANT USAGE ON SCHEMA cards TO loader;
      GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA cards TO loader;
      GRANT UPDATE ON cards.vault_feed, cards.vault_offset TO loader;
      CREATE VIEW own AS SELECT * FROM cards.current_card_account, cards.current_lnk_bv_account`);
    const loader = server.url.replace(/\/\/.*@/, '//loader:p@');
    const vault = (url, ...args) => current.run(['vault', '--postgres', url, '--schema', 'cards', ...args]);
    const before = sorted(await server.query('TABLE cards.current_card_account'));
    expect(() => vault(loader, 'migrate')).toThrow('as the owner of its tables');
    vault(server.url, 'migrate');
    expect(sorted(await server.query('TABLE cards.current_card_account'))).toEqual(before);

    const brokers = await restoreKafka(version);
    current.run(['publish', '-', '--brokers', brokers], later);
    current.run(['serve', '--brokers', brokers, '--store', scratchFolder(), '--until-idle']);
    vault(loader, '--brokers', brokers, '--until-idle');
    expect(vault(loader, 'reconcile', '--brokers', brokers)).toBe('');

    const { cards } = new Reference([...stored, ...last, ...later]).results();
    const times = [...cards.values()].flatMap(({ card, transferredAt = {} }) =>
      Object.values(transferredAt).map((at) => `${card} ${at}`),
    );
    const applied = await server.query(`
      SELECT card_number, applied_date FROM cards.current_lnk_bv_account JOIN cards.hub_account USING (hub_card_key)
      WHERE applied_date IS NOT NULL`);
    expect(times.length).toBeGreaterThan(10);
    expect(applied.map((row) => `${row.card_number} ${row.applied_date.toISOString()}`).sort()).toEqual(times.sort());

    expect(sorted(await server.query('TABLE cards.current_card_account'))).toEqual(
      sorted(expectedCardAccounts([...stored, ...last, ...later])),
    );
    for (const table of TABLES) {
      // A later version may add columns.
      const [oldRow] = await server.query(`TABLE old_${table} LIMIT 1`);
      const kept = `SELECT ${Object.keys(oldRow).join(', ')} FROM cards.${table}`;
      expect(await server.query(`TABLE old_${table} EXCEPT ${kept}`), table).toEqual([]);
    }
  });
});
