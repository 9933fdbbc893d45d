import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HashKeys } from '../../src/warehouse/model/hash-keys.js';
import { Reference } from '../reference/reference.js';
import { sortedLines } from '../support/card-graph.js';
import { jsonLines, runCli } from '../support/cli.js';
import { duckdb, typesOf } from '../support/duckdb.js';
import { scratchFolder } from '../support/folders.js';
import { shapes, tangle, transfer } from '../support/tangles.js';
import {
  expectedCardAccounts,
  HOSTILE_EVENTS,
  WORKED_EXAMPLE_BALANCES,
  WORKED_EXAMPLE_FILES,
  WORKED_EXAMPLE_JOIN,
} from './support.js';

// A chain this long has null paths, and a fork this wide a null list of active cards.
const EVENTS = [
  ...tangle(3, { cards: 8, events: 40 }),
  ...HOSTILE_EVENTS,
  ...shapes.chain(102).map(({ card, transferredTo }) => transfer(`c${card}`, `c${transferredTo}`)),
  ...Array.from({ length: 101 }, (_, at) => transfer('fork', `f${at}`)),
  transfer('loop', 'loop'),
  { card: 'loop', balance: '-99999999999999999999.999999999999999999' },
  { card: 'loop', balance: '0.000000000000000001', currency: 'USD' },
];

/** A store of these events or files, and ways to export it. */
async function storeOf({ events = [], files = ['events.jsonl'] }) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'events.jsonl'), events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  expect(await runCli(['load', ...files], { cwd })).toMatchObject({ code: 0 });
  const run = (...args) => runCli(['export', ...args], { cwd });
  async function exported(what, name, ...args) {
    expect(await run(what, '--out', name, ...args)).toMatchObject({ code: 0, stdout: '' });
    return join(cwd, name);
  }
  return { cwd, run, exported };
}

/** DuckDB shows all 18 decimals. */
const withShortAmounts = (rows) =>
  sortedLines(rows)
    .map((line) => line.replace(/(\.\d\d\d*?)0*"/g, '$1"'))
    .sort();

const vaultViews = (folder, format) =>
  ['hub_account', 'lnk_bv_account', 'eff_sat_bv_account', 'sat_bv_account', 'vault_key_collision']
    .map((table) => `CREATE VIEW ${table} AS FROM '${folder}/${table}.${format}';`)
    .join('');

test('DuckDB reads each Parquet export with the right types and the same rows', async () => {
  const { run, exported } = await storeOf({ events: EVENTS });
  const { cards, accounts } = new Reference(EVENTS).results();
  const [text, texts] = ['VARCHAR', 'VARCHAR[]'];
  const expected = {
    cards: {
      // DuckDB gives a map as a list of entries, and a time in its own form.
      select: `* REPLACE (list_transform(map_entries(transferredAt), lambda e: e.key || epoch_ms(e.value)) AS transferredAt)`,
      rows: [...cards.values()].map((card) => ({
        ...card,
        transferredAt: card.transferredAt
          ? Object.entries(card.transferredAt).map(([to, at]) => to + Date.parse(at))
          : null,
      })),
      types: {
        card: text,
        account: text,
        root: text,
        parent: text,
        level: 'INTEGER',
        path: texts,
        transferredTo: texts,
        isLeaf: 'BOOLEAN',
        isCyclic: 'BOOLEAN',
        transferredAt: 'MAP(VARCHAR, TIMESTAMP WITH TIME ZONE)',
      },
    },
    accounts: {
      rows: [...accounts.values()],
      types: {
        account: text,
        cardCount: 'INTEGER',
        activeCount: 'INTEGER',
        activeCards: texts,
        hasCycle: 'BOOLEAN',
        maxBalances: 'STRUCT(amount DECIMAL(38,18), currency VARCHAR, card VARCHAR)[]',
      },
    },
    steps: {
      rows: jsonLines((await run('steps')).stdout),
      types: { CARD_NUMBER: text, TRANSFERRED_TO: text, CARD_STEP: 'INTEGER', ACTIVE_CARD: text, ACCOUNT_NUMBER: text },
    },
  };
  for (const [what, { rows, types, select = '*' }] of Object.entries(expected)) {
    const file = await exported(what, `${what}.parquet`, '--format', 'parquet');
    expect(await typesOf(file)).toEqual(types);
    expect(withShortAmounts(await duckdb(`SELECT ${select} FROM '${file}'`))).toEqual(sortedLines(rows));
  }
});

describe('export vault', () => {
  test('gives the balances of the worked example, as CSV', async () => {
    const { exported } = await storeOf({ files: WORKED_EXAMPLE_FILES });
    const views = vaultViews(await exported('vault', 'new/vault'), 'csv');
    const rows = await duckdb(
      views + WORKED_EXAMPLE_JOIN.replace('card.card_number', 'card.card_number::text AS card_number'),
    );
    expect(rows).toEqual(WORKED_EXAMPLE_BALANCES);
  });

  test('equals the reference, as typed Parquet, and reports cards that differ only by case', async () => {
    const events = [...EVENTS, { card: 'FORK', balance: '1.00' }];
    const { cwd, run } = await storeOf({ events });
    const { code, stderr } = await run('vault', '--out', 'vault', '--format', 'parquet', '--hash', 'sha256');
    expect(code).toBe(0);
    expect(jsonLines(stderr)).toMatchObject([{ code: 'key_collision', card: 'fork', collidesWith: 'FORK' }]);
    const time = 'TIMESTAMP WITH TIME ZONE';
    expect(await typesOf(join(cwd, 'vault/sat_bv_account.parquet'))).toEqual({
      hub_account_key: 'BLOB',
      currency: 'VARCHAR',
      balance: 'DECIMAL(38,18)',
      hashdiff: 'BLOB',
      effective_from: time,
      load_date: time,
      record_source: 'VARCHAR',
    });
    const views = vaultViews(join(cwd, 'vault'), 'parquet');
    const rows = await duckdb(`${views}
      SELECT DISTINCT card.card_number, account.card_number AS account_number, balance AS max_balance, currency
      FROM hub_account card JOIN lnk_bv_account link USING (hub_card_key)
      JOIN eff_sat_bv_account USING (lnk_bv_account_key)
      JOIN hub_account successor ON successor.hub_card_key = hub_transferred_key
      JOIN hub_account account ON account.hub_card_key = link.hub_account_key
      LEFT JOIN sat_bv_account USING (hub_account_key) WHERE is_effective`);
    expect(withShortAmounts(rows)).toEqual(sortedLines(expectedCardAccounts(events)));
    const applied = `SELECT epoch_ms(applied_date)::DOUBLE AS ms FROM eff_sat_bv_account WHERE applied_date IS NOT NULL`;
    const { cards } = new Reference(events).results();
    const times = [...cards.values()].flatMap(({ transferredAt = {} }) => Object.values(transferredAt));
    expect(times).not.toEqual([]);
    expect((await duckdb(views + applied)).map(({ ms }) => new Date(ms).toISOString()).sort()).toEqual(times.sort());
    const oddKeys =
      'SELECT card_number FROM hub_account WHERE hub_card_key IS DISTINCT FROM unhex(sha256(upper(card_number))) ORDER BY 1';
    expect(await duckdb(views + oddKeys)).toEqual([{ card_number: 'fork' }, { card_number: null }]);
    expect(await duckdb(`${views} SELECT card_number, collides_with FROM vault_key_collision`)).toEqual([
      { card_number: 'fork', collides_with: 'FORK' },
    ]);
  });

  test('writes CSV in which no formula runs and a negative amount is a number, and can keep case', async () => {
    const { exported } = await storeOf({ events: [...HOSTILE_EVENTS, transfer('ab', 'AB')] });
    const folder = await exported('vault', 'vault', '--keep-case');
    const keys = new HashKeys({ algorithm: 'md5', keepCase: true });
    const hubs = readFileSync(join(folder, 'hub_account.csv'), 'utf8');
    expect(hubs).toContain(`${keys.key(['=1+1'])},'=1+1,`);
    expect(hubs).toContain(`${keys.key(['ab'])},ab,`);
    expect(hubs).toContain(`,"'); drop table x; --",`);
    expect(await duckdb(`SELECT balance FROM '${folder}/sat_bv_account.csv'`)).toEqual([{ balance: -12.5 }]);
    expect(await duckdb(`FROM '${folder}/vault_key_collision.csv'`)).toEqual([]);
  });

  test('names what is wrong with its options', async () => {
    const { run } = await storeOf({ events: HOSTILE_EVENTS });
    const failure = (code, cause) => ({ code, stderr: expect.stringContaining(cause) });
    expect(await run('vault')).toMatchObject(failure(2, 'Name a folder'));
    expect(await run('vault', '--out', 'vault', '--format', 'table')).toMatchObject(failure(2, 'csv or parquet'));
    expect(await run('vault', '--out', 'events.jsonl')).toMatchObject(failure(1, 'Cannot write events.jsonl'));
  });
});
