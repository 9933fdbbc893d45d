// The time and peak memory of each export of one store.
// Alone: npx tsc && npx tsx bench/export.ts [--cards N | --store DIR] [--only cards:parquet,vault:csv]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { benchFolder, portfolio } from './portfolio.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const SAMPLE_MS = 20;
const EXPORTS = ['cards', 'accounts', 'steps', 'vault']
  .flatMap((what) => ['jsonl', 'csv', 'parquet'].map((format) => `${what}:${format}`))
  .filter((name) => name !== 'vault:jsonl');

const toMiB = (bytes) => Math.round(bytes / 2 ** 20);

/**
 * Gives a row for each export of `store`, or else of a new store of `cards` cards, run as a process of its own on Linux.
 * `peakRssMiB` counts the store's files, which LevelDB maps and the kernel may drop at will. `peakOwnMiB` leaves those
 * out, and is sampled.
 */
export async function benchmarkExports({ cards = 1_000_000, store = undefined, only = EXPORTS } = {}) {
  const unknown = only.find((name) => !EXPORTS.includes(name));
  if (unknown !== undefined) throw new Error(`${unknown} is none of ${EXPORTS.join(', ')}`);
  mkdirSync(benchFolder, { recursive: true });
  const scratch = mkdtempSync(join(benchFolder, 'export-'));
  try {
    const source = store ?? (await loadPortfolio(cards, join(scratch, 'store')));
    const rows = [];
    for (const name of only) rows.push(await measureExport(source, name, join(scratch, 'out')));
    return { cards: store ? null : cards, rows };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function loadPortfolio(cards, store) {
  const files = ['transfers.csv', 'balances.csv'].map((name) => join(portfolio(cards), name));
  await measure(['load', ...files, '--store', store, '--log-level', 'warn']);
  return store;
}

async function measureExport(store, name, folder) {
  const [what, format] = name.split(':');
  mkdirSync(folder);
  const out = what === 'vault' ? folder : join(folder, what);
  const measured = await measure(['export', what, '--store', store, '--format', format, '--out', out]);
  const bytes = readdirSync(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
  rmSync(folder, { recursive: true });
  return { export: what, format, ...measured, writtenMiB: toMiB(bytes) };
}

async function measure(args) {
  const startedMs = performance.now();
  const child = spawn(process.execPath, [MAIN, ...args], { stdio: ['ignore', 'ignore', 'inherit'] });
  const peakKiB = { VmHWM: 0, RssAnon: 0 };
  const sampler = setInterval(() => {
    const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
    for (const [, name, kiB] of status.matchAll(/^(VmHWM|RssAnon):\s+(\d+)/gm))
      peakKiB[name] = Math.max(peakKiB[name], +kiB);
  }, SAMPLE_MS);
  const [code, signal] = await once(child, 'exit').finally(() => clearInterval(sampler));
  if (code !== 0) throw new Error(`cardgraph ${args.join(' ')} ended with ${code ?? signal}`);
  const seconds = Math.round((performance.now() - startedMs) / 100) / 10;
  return { seconds, peakRssMiB: toMiB(peakKiB.VmHWM * 1024), peakOwnMiB: toMiB(peakKiB.RssAnon * 1024) };
}

if (import.meta.url === pathToFileURL(process.argv[1]).href) {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({ options: { cards: { ...text, default: '1000000' }, store: text, only: text } });
  const cards = Number(values.cards);
  if (!Number.isInteger(cards) || cards < 1000) throw new Error('--cards must be a whole number of at least 1000');
  console.table((await benchmarkExports({ cards, store: values.store, only: values.only?.split(',') })).rows);
}
