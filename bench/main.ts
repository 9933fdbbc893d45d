// `npm run bench`: runs the parts in turn, and prints their tables. Nothing else should run on the machine.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { benchmarkBackfill } from './backfill.js';
import { batchRows, benchmarkBatch, PEERS } from './batch.js';
import { benchmarkCodecs } from './codecs.js';
import { benchmarkExports } from './export.js';
import { benchmarkFiles } from './files.js';
import { benchmarkFormats } from './formats.js';
import { benchmarkGraphAlgorithms } from './graph-algorithms.js';
import { benchmarkHeavy } from './heavy.js';
import { benchmarkLoads } from './load.js';
import { plot } from './plot.js';
import { benchFolder } from './portfolio.js';
import { benchmarkServe } from './serve.js';
import { benchmarkShapes } from './shapes.js';
import { benchmarkSpill } from './spill.js';
import { benchmarkTokens } from './tokens.js';
import { benchmarkVault } from './vault.js';
import { benchmarkWorkers } from './workers.js';

const PARTS = [
  'load',
  'backfill',
  'spill',
  'batch',
  'export',
  'shapes',
  'serve',
  'heavy',
  'formats',
  'files',
  'workers',
  'codecs',
  'tokens',
  'vault',
  'graph',
];

function count(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const namesFrom = (known) => (text) => {
  const names = text === 'none' ? [] : text.split(',');
  if (names.every((name) => known.includes(name))) return names;
  throw new InvalidArgumentError(`Choose among ${known.join(', ')}, or say none.`);
};

const options = new Command('npm run bench --')
  .addOption(new Option('--only <parts>', 'what to measure').argParser(namesFrom(PARTS)).default(PARTS))
  .addOption(new Option('--peers <names>', 'whom to run beside').argParser(namesFrom(PEERS)).default(PEERS))
  .option('--cards <sizes>', 'the first also serves Kafka and graph', (text) => text.split(',').map(count), [1e6, 1e7])
  .option('--rounds <n>', 'how often each contestant runs', count, 3)
  .option('--results <file>', 'keeps the latest of each part and size', join(benchFolder, 'results.json'))
  .option('--plot <file>', 'draw the loads and updates in the results as SVG')
  .parse()
  .opts();

const { only, peers, rounds, cards: sizes } = options;
mkdirSync(benchFolder, { recursive: true });
const results = existsSync(options.results) ? JSON.parse(readFileSync(options.results, 'utf8')) : {};

function report(part, size, result, rows = result.rows) {
  results[part] = { ...results[part], [size]: result };
  writeFileSync(options.results, JSON.stringify(results));
  console.log(`\n${part}, size ${size}`);
  if (rows?.every((row) => Object.values(row).every((cell) => typeof cell !== 'object'))) console.table(rows);
  else console.dir(result, { depth: null });
}

for (const cards of only.includes('batch') ? sizes : []) {
  const runs = await benchmarkBatch({ cards, rounds, peers });
  report('batch', cards, runs, batchRows(runs));
}
for (const cards of only.includes('export') ? sizes : []) report('export', cards, await benchmarkExports({ cards }));

const [cards] = sizes;
if (only.includes('load')) report('load', sizes, await benchmarkLoads({ sizes, rounds, peers }));
if (only.includes('backfill')) report('backfill', cards, await benchmarkBackfill({ cards, rounds }));
if (only.includes('spill')) report('spill', cards, await benchmarkSpill({ cards }));
if (only.includes('shapes')) report('shapes', 100_000, await benchmarkShapes({ cards: 100_000 }));
if (only.includes('serve')) report('serve', cards, await benchmarkServe({ cards, rounds }));
if (only.includes('heavy')) report('heavy', cards, await benchmarkHeavy({ cards }));
if (only.includes('formats')) report('formats', cards, await benchmarkFormats({ cards, rounds }));
if (only.includes('files')) report('files', cards / 5, await benchmarkFiles({ rows: Math.ceil(cards / 5) }));
if (only.includes('workers')) report('workers', cards, await benchmarkWorkers({ cards }));
if (only.includes('tokens')) report('tokens', cards, await benchmarkTokens({ cards, rounds }));
if (only.includes('codecs'))
  report('codecs', cards / 10, await benchmarkCodecs({ events: Math.ceil(cards / 10), rounds }));
if (only.includes('vault')) {
  const result = await benchmarkVault({ cards });
  report('vault', cards, result);
  console.table(result.plans);
}
if (only.includes('graph')) {
  const result = await benchmarkGraphAlgorithms({ edgeCount: cards });
  report('graph', cards, result);
  console.table(result.replication);
}
if (options.plot !== undefined) writeFileSync(options.plot, plot(results.batch ?? {}));
