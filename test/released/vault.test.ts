import { describe, expect, onTestFinished, test } from 'vitest';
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
  test('takes more records, and keeps every row of its history', async () => {
    const { stored, last, later } = eventsOf(version).cards;
    const server = await startPostgres({ fsync: 'off' });
    onTestFinished(() => server.stop());
    await server.query(readFixture(version, 'vault.sql'));
    for (const table of TABLES) await server.query(`CREATE TABLE old_${table} AS TABLE cards.${table}`);

    const brokers = await restoreKafka(version);
    current.run(['publish', '-', '--brokers', brokers], later);
    current.run(['serve', '--brokers', brokers, '--store', scratchFolder(), '--until-idle']);
    current.run(['vault', '--brokers', brokers, '--postgres', server.url, '--schema', 'cards', '--until-idle']);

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
