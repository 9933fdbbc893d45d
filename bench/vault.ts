// The Data Vault feed's rate against the service's output rate, on a real broker and PostgreSQL.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startBroker } from '../deploy/local-broker/index.js';
import { startPostgres } from '../deploy/local-postgres.js';
import { portfolio } from './portfolio.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const UPDATE_EVENTS = 100_000;
const COUNT_CARDS = 'SELECT count(card_number)::int AS "cardsBefore" FROM hub_account';

const cardgraph = (...args) => promisify(execFile)(process.execPath, [MAIN, ...args], { maxBuffer: Infinity });
const perSecond = (count, ms) => Math.round((count * 1000) / ms);

/**
 * Gives a row for the initial load of `cards` cards, and one for updates to the tables that then hold them. In each, the
 * service works through its input and then the feed through that output, so neither slows the other. PostgreSQL has its
 * default settings, fsync included. Neither time covers the start of a process.
 */
export async function benchmarkVault({ cards = 1_000_000 } = {}) {
  const cleanups = [];
  try {
    const scratch = await mkdtemp(join(tmpdir(), 'cardgraph-bench-'));
    cleanups.push(() => rm(scratch, { recursive: true, force: true }));
    const store = join(scratch, 'store');
    const phases = await filesByPhase(cards, scratch);
    const postgres = await startPostgres();
    cleanups.push(postgres.stop);
    const broker = await startBroker({ fullSpeed: true });
    cleanups.push(() => broker.stop());
    const kafka = ['--brokers', broker.brokers, '--prefix', `vault-bench-${Date.now().toString(36)}`];
    await cardgraph('topics', 'create', ...kafka);

    const rows = [];
    for (const [phase, files] of Object.entries(phases)) {
      const [{ cardsBefore }] = await postgres.query(rows.length ? COUNT_CARDS : 'SELECT 0 AS "cardsBefore"');
      await cardgraph('publish', ...files, ...kafka);
      const served = await cardgraph('serve', '--until-idle', '--store', store, '--stats', '-', ...kafka);
      const { emitted, processMs } = JSON.parse(served.stdout);
      const { records, feedMs } = await feed(postgres.url, kafka);
      const [servicePerSecond, feedPerSecond] = [perSecond(emitted, processMs), perSecond(records, feedMs)];
      const ratio = Math.round((100 * feedPerSecond) / servicePerSecond) / 100;
      rows.push({ phase, cardsBefore, emitted, loaded: records, servicePerSecond, feedPerSecond, ratio });
    }
    if (rows[1].cardsBefore !== cards) throw new Error(`The vault has ${rows[1].cardsBefore} of ${cards} cards.`);
    return { cards, rows };
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

async function filesByPhase(cards, scratch) {
  const [transfers, balances, stream] = ['transfers', 'balances', 'updates'].map((name) =>
    join(portfolio(cards), `${name}.csv`),
  );
  const updates = join(scratch, 'updates.csv');
  const lines = (await readFile(stream, 'utf8')).split('\n', 1 + Math.min(UPDATE_EVENTS, cards));
  await writeFile(updates, lines.join('\n'));
  return { 'initial load': [transfers, balances], updates: [updates] };
}

/** `records` falls below what was emitted only if the broker has compacted meanwhile. */
async function feed(url, kafka) {
  const { stderr } = await cardgraph('vault', '--until-idle', '--postgres', url, '--log-level', 'info', ...kafka);
  const logs = stderr.match(/^\{.*/gm).map((line) => JSON.parse(line));
  const [first, last] = [logs.find(({ msg }) => msg === 'Feeding the vault'), logs.at(-1)];
  return { records: last.records, feedMs: Date.parse(last.time) - Date.parse(first.time) };
}
