// The Data Vault feed beside the release's and beside the service, on a real broker and PostgreSQL.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startBroker } from '../deploy/local-broker/index.js';
import { startPostgres } from '../deploy/local-postgres.js';
import { explain, manualQueries } from '../test/warehouse/manual.js';
import { baseline } from './baseline.js';
import { portfolio } from './portfolio.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const UPDATE_EVENTS = 100_000;
const TABLES = ['hub_account', 'lnk_bv_account', 'eff_sat_bv_account', 'sat_bv_account'];

const run = (bin, ...args) => promisify(execFile)(process.execPath, [bin, ...args], { maxBuffer: Infinity });
const perSecond = (count, ms) => Math.round((count * 1000) / ms);
const ratio = (a, b) => Math.round((100 * a) / b) / 100;

/**
 * Gives rows for the first load after a backfill of `cards` cards, and for updates to the tables that then hold them.
 * The service and the two feeds work one after another, so none slows another. PostgreSQL has its default settings, fsync
 * included. No time covers the start of a process. `plans` has the manual's queries on the full vault.
 */
export async function benchmarkVault({ cards = 1_000_000 } = {}) {
  const cleanups = [];
  try {
    const scratch = await mkdtemp(join(tmpdir(), 'cardgraph-bench-'));
    cleanups.push(() => rm(scratch, { recursive: true, force: true }));
    const files = await filesOf(cards, scratch);
    const release = baseline().bin;
    const postgres = await startPostgres();
    cleanups.push(postgres.stop);
    const broker = await startBroker({ fullSpeed: true });
    cleanups.push(() => broker.stop());
    const kafka = ['--brokers', broker.brokers, '--prefix', `vault-bench-${Date.now().toString(36)}`];
    const service = ['--store', join(scratch, 'store'), ...kafka];
    const feedBoth = async (phase, servicePerSecond?) => {
      const feeds = [await feed(postgres, release, 'release', kafka), await feed(postgres, MAIN, 'present', kafka)];
      if (feeds[0].rows !== feeds[1].rows) throw new Error(`The feeds wrote different rows: ${JSON.stringify(feeds)}`);
      return feeds.map((row) => ({
        phase,
        ...row,
        toRelease: ratio(row.rowsPerSecond, feeds[0].rowsPerSecond),
        ...(servicePerSecond && { servicePerSecond, toService: ratio(row.recordsPerSecond, servicePerSecond) }),
      }));
    };

    await run(MAIN, 'topics', 'create', ...kafka);
    await run(MAIN, 'backfill', ...files.first, ...service);
    const firstLoads = await feedBoth('first load');
    await run(MAIN, 'publish', files.updates, ...kafka);
    const served = await run(MAIN, 'serve', '--until-idle', '--stats', '-', ...service);
    const { emitted, processMs } = JSON.parse(served.stdout);
    const updates = await feedBoth('updates', perSecond(emitted, processMs));
    return { cards, rows: [...firstLoads, ...updates], plans: await plansOf(postgres) };
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

async function filesOf(cards, scratch) {
  const [transfers, balances, stream] = ['transfers', 'balances', 'updates'].map((name) =>
    join(portfolio(cards), `${name}.csv`),
  );
  const updates = join(scratch, 'updates.csv');
  const lines = (await readFile(stream, 'utf8')).split('\n', 1 + Math.min(UPDATE_EVENTS, cards));
  await writeFile(updates, lines.join('\n'));
  return { first: [transfers, balances], updates };
}

/** Each feed starts with nothing left to write or vacuum from the one before. */
async function feed(postgres, bin, schema, kafka) {
  const rowsBefore = await countRows(postgres, schema);
  await postgres.query('CHECKPOINT');
  const busyBeforeMs = await busyMsOf(postgres);
  const flags = ['--until-idle', '--postgres', postgres.url, '--schema', schema, '--log-level', 'info'];
  const { stderr } = await run(bin, 'vault', ...flags, ...kafka);
  const logs = stderr.match(/^\{.*/gm).map((line) => JSON.parse(line));
  const [first, last] = [logs.find(({ msg }) => msg === 'Feeding the vault'), logs.at(-1)];
  const ms = Date.parse(last.time) - Date.parse(first.time);
  const busyMs = (await busyMsOf(postgres)) - busyBeforeMs;
  await postgres.query(`VACUUM ANALYZE ${TABLES.map((table) => `${schema}.${table}`).join()}`);
  const [records, rows] = [last.records, (await countRows(postgres, schema)) - rowsBefore];
  return {
    feed: schema,
    records,
    rows,
    ms,
    recordsPerSecond: perSecond(records, ms),
    rowsPerSecond: perSecond(rows, ms),
    serverBusy: ratio(busyMs, ms),
  };
}

/** How long the server's sessions have been running statements. */
async function busyMsOf(postgres) {
  return (await postgres.query('SELECT active_time FROM pg_stat_database WHERE datname = current_database()'))[0]
    .active_time;
}

async function countRows(postgres, schema) {
  if ((await postgres.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema])).length === 0) return 0;
  const counts = TABLES.map((table) => `(SELECT count(*) FROM ${schema}.${table})`);
  return (await postgres.query(`SELECT (${counts.join(' + ')})::int AS rows`))[0].rows;
}

/** Asks about a card that has both a predecessor and a successor. */
async function plansOf(postgres) {
  const query = (text) => postgres.query(`SET search_path = present; ${text}`);
  const [{ card }] = await query(`
    SELECT card_number AS card FROM lnk_bv_account JOIN hub_account USING (hub_card_key)
    WHERE hub_card_key <> hub_account_key AND hub_transferred_key <> decode(repeat('0', 32), 'hex') LIMIT 1`);
  const [{ account_number: account }] = await query(`SELECT * FROM current_card_account WHERE card_number = '${card}'`);
  const plans = [];
  for (const [title, text] of Object.entries(manualQueries())) {
    plans.push({
      title,
      ...(await explain(query, text.replaceAll("'203'", `'${card}'`).replaceAll("'201'", `'${account}'`))),
    });
  }
  return plans;
}
