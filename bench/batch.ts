// Loads and updates of the portfolio, beside the peers and bare LevelDB.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scanCards } from '../dist/cards/queries/stored-cards.js';
import { withCardStore } from '../dist/cli/read-store.js';
import { median, withSpread } from './figures.js';
import { besideBench, cardgraph, inScratchFolder, measure, script } from './measure.js';
import { EVENTS_PER_UPDATE, portfolio, UPDATES } from './portfolio.js';

export const PEERS = ['duckdb', 'graphx', 'differential'];
const FRESH_PROCESSES = 5;
/** Beyond this, the graph does not fit the cache that `updates.ts` sets. */
const MAX_CACHED_CARDS = 4_000_000;

/** Gives each contestant's runs. */
export async function benchmarkBatch({ cards, rounds, peers }) {
  const files = portfolio(cards);
  const contestants = {
    cardgraph: () => inScratchFolder((folder) => runCardgraph(folder, files, cards)),
    leveldb: () => inScratchFolder((folder) => script('leveldb-floor.ts', folder, String(cards))),
    ...Object.fromEntries(peers.map((peer) => [peer, () => runPeer(peer, files)])),
  };
  const runs = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 === 0 ? Object.keys(runs) : Object.keys(runs).reverse()) {
      runs[name].push(await contestants[name]());
      console.error(`${cards} cards, ${name}: ${JSON.stringify(runs[name].at(-1))}`);
    }
  }
  const checks = ['cardgraph', ...peers].flatMap((name) => runs[name].map((run) => `${run.accounts}/${run.sumCents}`));
  if (new Set(checks).size > 1) throw new Error(`The contestants' accounts and sums differ: ${checks.join(', ')}`);
  return runs;
}

export function batchRows(runs) {
  const ours = (field) => median(runs.cardgraph.map((run) => run[field]));
  return Object.entries(runs).map(([contestant, own]) => {
    const values = (field, unit = 1) => own.flatMap((run) => (field in run ? [run[field] / unit] : []));
    const shown = (field, unit?) => (values(field).length > 0 ? withSpread(values(field, unit)) : '');
    const ratio = (field) => withSpread([median(values(field)) / ours(field)]);
    return {
      contestant,
      'load, s': shown('loadMs', 1000),
      'load ÷ ours': ratio('loadMs'),
      'update, ms': shown('updateMs'),
      'update ÷ ours': ratio('updateMs'),
      'all cached, ms': shown('cachedUpdateMs'),
      'new process, ms': shown('firstUpdateMs'),
      'RSS, MiB': shown('peakRssMiB'),
      'not mapped, MiB': shown('peakOwnMiB'),
    };
  });
}

async function runPeer(peer, files) {
  const { stdout, peakRssMiB, peakOwnMiB } = await measure(besideBench('peers/run'), [peer, files]);
  return { ...JSON.parse(stdout), peakRssMiB, peakOwnMiB };
}

async function runCardgraph(folder, files, cards) {
  const store = join(folder, 'store');
  const inputs = ['transfers.csv', 'balances.csv'].map((name) => join(files, name));
  const { wallMs: loadMs, peakRssMiB, peakOwnMiB } = await cardgraph('load', ...inputs, '--store', store);
  const check = await withCardStore(store, accountsAndSum);
  const update = async (mode) => (await script('updates.ts', store, files, mode)).updateMs;
  const updateMs = await update('reopened');
  const cached = cards <= MAX_CACHED_CARDS && { cachedUpdateMs: await update('cached') };
  const firstUpdateMs = await firstUpdate(folder, store, files);
  return { loadMs, updateMs, ...cached, firstUpdateMs, peakRssMiB, peakOwnMiB, ...check };
}

async function accountsAndSum(store) {
  let [accounts, sumCents] = [0, 0];
  for await (const cards of scanCards(store.committed)) {
    for (const { maxBalances } of cards.flatMap((card) => card.accountRecord ?? [])) {
      accounts++;
      sumCents += Number(maxBalances[0].amount.replace('.', ''));
    }
  }
  return { accounts, sumCents };
}

/** What `cardgraph load` reports for one update, with no code compiled yet. */
async function firstUpdate(folder, store, files) {
  const [header, ...rows] = readFileSync(join(files, 'updates.csv'), 'utf8').split('\n');
  const [file, times] = [join(folder, 'update.csv'), []];
  for (let update = 2 * UPDATES; times.length < FRESH_PROCESSES; update++) {
    const first = update * EVENTS_PER_UPDATE;
    writeFileSync(file, [header, ...rows.slice(first, first + EVENTS_PER_UPDATE)].join('\n'));
    times.push(JSON.parse((await cardgraph('load', file, '--store', store, '--stats', '-')).stdout).processMs);
  }
  return median(times);
}
