import { execFileSync } from 'node:child_process';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { purgeVault } from '../../src/warehouse/purge/purge.js';
import { attachVault } from '../../src/warehouse/reconcile/attach.js';
import { reconcileVault } from '../../src/warehouse/reconcile/reconcile.js';
import { jsonLines } from '../support/cli.js';
import { startPgBouncer } from '../support/pgbouncer.js';
import { until, useVaults } from './fed-vault.js';
import { manualQueries, manualSql } from './manual.js';
import { accountChange, cardChange, cardTombstone, uniqueSchema } from './support.js';

const { server, setUp } = useVaults({ isDirect: true, fsync: 'off' });
const COUNT_CARDS = 'SELECT count(*)::int FROM current_card_account';
const cards = (count) => Array.from({ length: count }, (_, at) => cardChange(`${at}`, `${at}`));

/** A new role, and its URL. */
async function createRole(attributes = '', setting?) {
  const role = uniqueSchema();
  await server().query(`CREATE ROLE ${role} LOGIN PASSWORD 'p' ${attributes}`);
  if (setting) await server().query(`ALTER ROLE ${role} SET ${setting}`);
  return { role, url: server().url.replace(/\/\/.*@/, `//${role}:p@`) };
}

/** Opens a transaction that holds whatever `statement` takes, until the function that it gives is called. */
async function hold(url, statement) {
  const client = new pg.Client(url).on('error', () => {});
  onTestFinished(() => client.end());
  await client.connect();
  await client.query(`BEGIN; ${statement}`);
  return () => client.query('COMMIT');
}

describe('time-outs', () => {
  test("a backlog loads in smaller batches under a role's statement_timeout", async () => {
    const vault = await setUp();
    await vault.load();
    await vault.rows(`
      CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN IF (SELECT count(*) FROM added) > 30 THEN PERFORM pg_sleep(60); END IF; RETURN NULL; END';
      CREATE TRIGGER slow AFTER INSERT ON eff_sat_bv_account REFERENCING NEW TABLE AS added EXECUTE FUNCTION slow()`);
    await vault.emit(...cards(200));
    const { url } = await createRole('SUPERUSER', 'statement_timeout = 400');
    expect(await vault.load(url)).toMatchObject({ records: 200, rows: 600 });
    expect(vault.logs).toContainEqual(
      expect.objectContaining({ code: 'postgres_timeout', batchRecords: expect.any(Number) }),
    );
    expect(await vault.rows(COUNT_CARDS)).toEqual([[200]]);
  });

  test('a lock time-out shrinks the batch too, and is an outage once it cannot', async () => {
    const vault = await setUp();
    await vault.load();
    await vault.emit(...cards(20));
    const { url } = await createRole('SUPERUSER', 'lock_timeout = 20');
    const release = await hold(server().url, `LOCK ${vault.schema}.lnk_bv_account IN SHARE MODE`);
    await expect(vault.load(url, { maxOutageMs: 0 })).rejects.toMatchObject({ code: 'postgres_timeout' });
    expect(vault.logs.findLast((line) => line.batchRecords).batchRecords).toBe(1);
    const { status } = vault.follow(url);
    await until(() => status.state === 'waiting');
    await release();
    await until(() => status.totals.records === 20);
    expect(await vault.rows(COUNT_CARDS)).toEqual([[20]]);
  });
});

test('a large backlog is a first load, or goes batch by batch where a reader is in the way', async () => {
  const vault = await setUp();
  await vault.load();
  await vault.emit(...cards(10_500));
  const release = await hold(server().url, `TABLE ${vault.schema}.hub_account`);
  const blocked = await vault.load();
  await release();
  expect(vault.logs.at(-2).msg).toMatch(/batch by batch.*lock/);

  const { url } = await startPgBouncer(server());
  const postgres = { url, schema: uniqueSchema() };
  expect(await vault.load(url, { postgres })).toEqual(blocked);
  expect(vault.logs.at(-1).msg).toMatch(/in one transaction/);
  const present = (schema) => server().query(`TABLE ${schema}.current_card_account ORDER BY 1`);
  expect(await present(postgres.schema)).toEqual(await present(vault.schema));
  expect(blocked.records).toBe(10_500);
});

describe('behind PgBouncer', () => {
  test('the feed outlasts a full pool, and every command works', async () => {
    const { url } = await startPgBouncer(server(), { default_pool_size: 1, query_wait_timeout: 0.1 });
    const vault = await setUp();
    await vault.emit(...cards(5), cardTombstone('4'));
    const release = await hold(url, 'SELECT');
    const loading = vault.load(url);
    await until(() => vault.logs.some(({ msg }) => msg.includes('query_wait_timeout')));
    await release();
    expect(await loading).toMatchObject({ records: 6 });
    expect(await purgeVault(vault.options(url), null)).toMatchObject({ cards: ['4'] });
    expect(await attachVault(vault.options(url))).toEqual({ added: 0, changed: 0, closed: 0 });
    await reconcileVault(vault.options(url), async (_, differences) => expect(differences).toEqual([]));
    expect(await vault.rows(COUNT_CARDS)).toEqual([[4]]);

    for (const wrong of [url.replace(server().password, 'wrong'), `${url}x`, `${url}?options=-c%20jit%3Doff`]) {
      await expect(vault.load(wrong)).rejects.toMatchObject({ code: 'postgres_failed' });
    }
  });
});

test("the manual's grants are enough, and the loader needs each of its own", async () => {
  const vault = await setUp();
  await vault.load();
  const [loader, reader, auditor] = await Promise.all(
    Object.values(manualSql('Grants')).map(async (sql) => ({ sql, ...(await createRole()) })),
  );
  for (const { sql, role } of [loader, reader, auditor]) {
    await vault.rows(sql.replace(/\bcards\b/g, vault.schema).replace(/TO \w+/g, `TO ${role}`));
  }
  await vault.emit(cardChange('203', '201'), accountChange('201', '1.00'));
  await vault.load(loader.url);
  await vault.emit(cardChange('203', 'ab', 'AB'), accountChange('201', '2.00'), cardChange('1', '1', 2));

  const granted = await vault.rows(
    `SELECT table_name, privilege_type FROM information_schema.table_privileges WHERE grantee = '${loader.role}'`,
  );
  expect(granted).toHaveLength(15);
  for (const [table, privilege] of granted) {
    await vault.rows(`REVOKE ${privilege} ON ${table} FROM ${loader.role}`);
    await expect(vault.load(loader.url), `${privilege} ${table}`).rejects.toThrow(
      `permission denied for table ${table}`,
    );
    await vault.rows(`GRANT ${privilege} ON ${table} TO ${loader.role}`);
  }
  await vault.load(loader.url);

  const as = ({ role }, query) => vault.rows(`SET ROLE ${role}; ${query}`);
  expect(await as(reader, 'SELECT account_number FROM current_card_account')).toEqual([['ab']]);
  await expect(as(reader, 'TABLE hub_account')).rejects.toThrow('permission denied');
  for (const query of Object.values(manualQueries())) await as(auditor, query);
  await reconcileVault(vault.options(auditor.url), async (_, differences) => expect(differences).toEqual([]));
});

test('health and metrics follow the feed through a stuck database', async () => {
  const vault = await setUp();
  const { url } = await createRole('SUPERUSER', 'lock_timeout = 20');
  const feed = await vault.start('--http', '127.0.0.1:0', '--postgres', url);
  const origin = jsonLines(feed.output.stderr).find(({ msg }) => msg === 'Listening').url;
  const statusOf = async (path) => (await fetch(origin + path)).status;
  const scrape = async () => (await fetch(`${origin}/metrics`)).text();
  const metric = async (name) => Number((await scrape()).split(`\ncardgraph_vault_${name} `)[1].split('\n')[0]);
  expect([await statusOf('/healthz'), await statusOf('/readyz')]).toEqual([200, 200]);

  const release = await hold(server().url, `LOCK ${vault.schema}.vault_feed`);
  await vault.emit(...cards(3));
  await until(async () => (await statusOf('/readyz')) === 503 && (await metric('lag_offsets')) >= 3);
  expect(await statusOf('/healthz')).toBe(200);
  expect(await metric('retries_total{code="postgres_timeout"}')).toBeGreaterThan(0);
  await release();
  await until(async () => (await metric('lag_offsets')) === 0);
  expect([await metric('ready'), await metric('records_total'), await metric('rows_total')]).toEqual([1, 3, 9]);
  execFileSync('promtool', ['check', 'metrics'], { input: await scrape() });
  feed.child.kill('SIGTERM');
  expect(await feed.ended).toMatchObject({ code: 0 });
});
