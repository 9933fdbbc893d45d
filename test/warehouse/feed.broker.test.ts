import { describe, expect, test } from 'vitest';
import { uniquePrefix } from '../support/broker.js';
import { jsonLines } from '../support/cli.js';
import { until, useVaults } from './fed-vault.js';
import { accountChange, cardChange } from './support.js';

const { kafka, server, setUp } = useVaults();

describe('no row is lost or repeated', () => {
  const CARDS = Array.from({ length: 40 }, (_, at) => `card${at}`);
  // Values recur, so that a record loaded twice would look like a change and add a row.
  const amountAt = (round) => `${round % 3}.00`;
  const accountAt = (round) => CARDS[round % 3];

  /** `next` moves every card to another account, and changes every maximum. */
  async function setUpRounds() {
    const vault = await setUp();
    let rounds = 0;
    const loadedRounds = async () => (await vault.rows('SELECT count(*) FROM sat_bv_account'))[0][0] / CARDS.length;
    return {
      ...vault,
      loaded: () => until(async () => (await loadedRounds()) >= rounds),
      async next(count = 1) {
        for (const end = rounds + count; rounds < end; rounds++) {
          await vault.emit(
            ...CARDS.flatMap((card) => [cardChange(card, accountAt(rounds)), accountChange(card, amountAt(rounds))]),
          );
        }
      },
      async expectExactHistory() {
        expect(await vault.catchUp()).toMatchObject({ code: 0 });
        const each = (valueAt) => CARDS.map(() => [Array.from({ length: rounds }, (_, round) => valueAt(round))]);
        const maxima =
          'SELECT array_agg(balance::text ORDER BY load_date) FROM sat_bv_account GROUP BY hub_account_key';
        expect(await vault.rows(maxima)).toEqual(each(amountAt));
        const accounts = `
          SELECT array_agg(card_number ORDER BY e.load_date) FROM eff_sat_bv_account e
          JOIN lnk_bv_account l USING (lnk_bv_account_key) JOIN hub_account a ON a.hub_card_key = l.hub_account_key
          WHERE is_effective GROUP BY e.hub_card_key`;
        expect(await vault.rows(accounts)).toEqual(each(accountAt));
        const ceased = 'SELECT count(*)::int FROM eff_sat_bv_account WHERE NOT is_effective';
        expect(await vault.rows(ceased)).toEqual([[(rounds - 1) * CARDS.length]]);
      },
    };
  }

  /** Holds the feed's next transaction for a second: between its rows and its offsets, or within its COMMIT. */
  async function catchFeed({ rows, next }, moment) {
    await rows(`
      CREATE OR REPLACE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1); RETURN NULL; END';
      DROP TRIGGER IF EXISTS linger ON vault_feed;
      CREATE CONSTRAINT TRIGGER linger AFTER UPDATE ON vault_feed ${moment === 'within its commit' ? 'INITIALLY DEFERRED' : ''}
      FOR EACH ROW EXECUTE FUNCTION linger()`);
    await next(2);
    await until(async () => (await rows(`SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'`)).length > 0);
  }

  test.for([
    ['before its commit', 'directly'],
    ['within its commit', 'directly'],
    ['before its commit', 'through PgBouncer'],
    ['within its commit', 'through PgBouncer'],
  ])('when the feed is killed %s, connected %s', async ([moment, way]) => {
    const vault = await setUpRounds();
    const feed = await vault.start(...(way === 'directly' ? ['--postgres', server().url] : []));
    await vault.next(2);
    await vault.loaded();
    await catchFeed(vault, moment);
    feed.child.kill('SIGKILL');
    await vault.next(2);
    await vault.rows('DROP TRIGGER linger ON vault_feed');
    await vault.expectExactHistory();
  });

  test('when PostgreSQL crashes and restarts under a feed, which carries on', async () => {
    const vault = await setUpRounds();
    const feed = await vault.start();
    await vault.next(2);
    await vault.loaded();
    await catchFeed(vault, 'before its commit');
    await server().whileDown(() => vault.next(2));
    await vault.rows('DROP TRIGGER linger ON vault_feed');
    await vault.loaded();
    feed.child.kill('SIGTERM');
    const { code, stderr } = await feed.ended;
    expect(code).toBe(0);
    expect(jsonLines(stderr)).toContainEqual(expect.objectContaining({ code: 'postgres_unreachable' }));
    expect(stderr).not.toContain(server().password);
    await vault.expectExactHistory();
  });

  test('when a second feed runs, and each in turn is left alone', async () => {
    const vault = await setUpRounds();
    const [first, second] = await Promise.all([vault.start(), vault.start()]);
    await vault.next(15);
    first.child.kill('SIGKILL');
    await vault.next(3);
    await vault.loaded();
    await vault.start();
    await vault.next(5);
    second.child.kill('SIGTERM');
    expect(await second.ended).toMatchObject({ code: 0 });
    await vault.next(3);
    await vault.loaded();
    await vault.expectExactHistory();
  });

  test('when the database goes back to a backup under a feed', async () => {
    const vault = await setUpRounds();
    const tables = ['hub_account', 'lnk_bv_account', 'eff_sat_bv_account', 'sat_bv_account', 'vault_offset'];
    const inTurn = (statement) => vault.rows(`SELECT FROM vault_feed FOR UPDATE; ${tables.map(statement).join(';')}`);
    await vault.start();
    await vault.next(2);
    await inTurn((table) => `CREATE TABLE saved_${table} AS TABLE ${table}`);
    await vault.next(2);
    await vault.loaded();
    await inTurn((table) => `DELETE FROM ${table}; INSERT INTO ${table} TABLE saved_${table}`);
    await vault.next();
    await vault.loaded();
    await vault.expectExactHistory();
  });
});

describe('the feed', () => {
  test('reports cards that differ only by case, sets aside a foreign record, and exits with 3', async () => {
    const { emit, catchUp, rows } = await setUp();
    await emit(cardChange('ab', 'ab', 'AB'), cardChange('AB', 'ab'), { type: 'card', key: 'x', value: [] });
    const { code, stderr } = await catchUp();
    expect(code).toBe(3);
    expect(jsonLines(stderr)).toContainEqual(expect.objectContaining({ level: 'warn', code: 'key_collision' }));
    expect(jsonLines(stderr).at(-1)).toMatchObject({ records: 2, rejected: 1, collisions: 1 });
    expect((await rows('SELECT card_number FROM current_card_account')).flat().sort()).toEqual(['AB', 'ab']);
  });

  test('stops where records that it has not loaded are gone, and its advice works', async () => {
    const { emit, run, catchUp, rows } = await setUp();
    expect(await catchUp('--hash', 'sha256', '--keep-case')).toMatchObject({ code: 0 });
    expect(await rows('SELECT hash_algorithm, keep_case, schema_version FROM vault_feed')).toEqual([
      ['sha256', true, 2],
    ]);
    await kafka().admin.deleteRecords(await emit(cardChange('1', '1')));
    await emit(cardChange('2', '2'));
    const { code, stderr } = await catchUp();
    expect(code).toBe(1);
    expect(stderr).toMatch(/cannot tell what it has missed.*vault attach/);
    expect(await run('attach')).toMatchObject({ code: 0 });
    expect(await rows('SELECT card_number FROM current_card_account')).toEqual([['2']]);
  });

  test('refuses a topic that was made anew, also if it first met it without an id', async () => {
    const { catchUp, rows } = await setUp();
    await catchUp();
    await rows('UPDATE vault_offset SET topic_id = NULL');
    await catchUp();
    await rows('UPDATE vault_offset SET topic_id = reverse(topic_id)');
    expect(await catchUp()).toMatchObject({ code: 1, stderr: expect.stringContaining('deleted and created again') });
  });

  test('creates nothing for a mistyped prefix', async () => {
    const { catchUp, rows, schema } = await setUp();
    expect(await catchUp('--prefix', uniquePrefix())).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Check --prefix'),
    });
    expect(await rows(`SELECT FROM pg_namespace WHERE nspname = '${schema}'`)).toEqual([]);
  });
});

test('the password is in no log and no error', async () => {
  const { catchUp } = await setUp();
  const { url, password } = server();
  const inQuery = `${url.replace(`:${password}`, '')}?password=${password}`;
  const check = async (args, code, cause) => {
    const result = await catchUp('--log-level', 'trace', ...args);
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(cause) });
    expect(result.stderr).not.toContain(password);
  };
  await check(['--postgres', inQuery], 0, 'Feeding the vault');
  await check(['--postgres', `${inQuery}x`], 1, 'password authentication failed');
  await check(['--postgres', `${url}x`], 1, '"postgresx" does not exist');
  await check(['--postgres', url.replace(password, `1/${password}`)], 2, 'percent-encoded');
  await check(['--postgres', url.replace(/:(\d+)\//, ':port/')], 2, 'takes a URL');
  await check([`--postgress=${url}`], 2, 'unknown option');
  await server().whileDown(() => check(['--max-outage-ms', '200'], 1, 'is not available'));
});
