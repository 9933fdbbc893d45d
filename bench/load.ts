// The bulk load alone, which is quick enough for sizes at which the other parts take hours.
import { join } from 'node:path';
import { median, round, withSpread } from './figures.js';
import { besideBench, cardgraph, inScratchFolder, measure } from './measure.js';
import { portfolio } from './portfolio.js';

/** GraphX keeps the graph in memory, and takes 14 GB at this size. */
const MAX_GRAPHX_CARDS = 10_000_000;

export async function benchmarkLoads({ sizes, rounds, peers }) {
  const rows = [];
  for (const cards of sizes) {
    const files = portfolio(cards);
    const [ours, theirs] = [[], []];
    for (let count = 0; count < rounds; count++) {
      ours.push(await load(files, cards));
      if (!peers.includes('graphx') || cards > MAX_GRAPHX_CARDS) continue;
      theirs.push(JSON.parse((await measure(besideBench('peers/run'), ['graphx', files])).stdout));
    }
    if (new Set([...ours, ...theirs].map(({ accounts }) => accounts)).size > 1) throw new Error('The accounts differ.');
    const seconds = (runs) => runs.map(({ loadMs }) => loadMs / 1000);
    rows.push({
      cards,
      'load, s': withSpread(seconds(ours)),
      'GraphX, s': theirs.length > 0 ? withSpread(seconds(theirs)) : '',
      'GraphX ÷ ours': theirs.length > 0 ? round(median(seconds(theirs)) / median(seconds(ours))) : '',
      'peak memory, MiB': Math.max(...ours.map(({ peakRssMiB }) => peakRssMiB)),
    });
    console.error(JSON.stringify(rows.at(-1)));
  }
  return { rows };
}

function load(files, cards) {
  return inScratchFolder(async (store) => {
    const inputs = ['transfers.csv', 'balances.csv'].map((name) => join(files, name));
    const { stdout, wallMs, peakRssMiB } = await cardgraph('load', ...inputs, '--store', store, '--stats', '-');
    return { loadMs: wallMs, peakRssMiB, accounts: JSON.parse(stdout).emitted - cards };
  });
}
