// The time and peak memory of exports, beside the release's.
import { cpSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { GRAPH_RANGE, MANIFEST_KEY, verifiedText, withChecksum, withoutPartition } from '../src/store/layout.js';
import { baseline } from './baseline.js';
import { round } from './figures.js';
import { cardgraph, inScratchFolder } from './measure.js';
import { portfolio } from './portfolio.js';

const EXPORTS = [
  ['cards', 'parquet'],
  ['accounts', 'csv'],
];

export function benchmarkExports({ cards }) {
  const release = baseline();
  return inScratchFolder(async (folder) => {
    const store = join(folder, 'store');
    await cardgraph(
      'load',
      ...['transfers.csv', 'balances.csv'].map((name) => join(portfolio(cards), name)),
      '--store',
      store,
    );
    const releasedStore = await copyInFormat1(store, join(folder, 'released'));
    const rows = [];
    for (const [what, format] of EXPORTS) {
      const run = async (build, command, from) => {
        const out = join(folder, `${build}-${what}.${format}`);
        const { wallMs, peakRssMiB, peakOwnMiB } = await command('export', what, '--store', from, '--out', out);
        const writtenMiB = round(statSync(out).size / 2 ** 20);
        return { export: what, format, build, seconds: round(wallMs / 1000), peakRssMiB, peakOwnMiB, writtenMiB };
      };
      const ours = await run('ours', cardgraph, store);
      const theirs = await run(release.commit, release.cardgraph, releasedStore);
      // The release's records lack a column or two, so the sizes are only close.
      if (theirs.writtenMiB < 0.7 * ours.writtenMiB) throw new Error(`The release exported too few ${what}.`);
      rows.push(...[ours, theirs].map((row) => ({ ...row, '÷ ours': round(row.seconds / ours.seconds) })));
    }
    return { rows };
  });
}

/** The release refuses a later format. Of format 2, the portfolio has only the field `n`, which was `N`. */
async function copyInFormat1(store, copy) {
  cpSync(store, copy, { recursive: true });
  const database = new Level(copy, { compression: false });
  await database.put(MANIFEST_KEY, JSON.stringify({ ...JSON.parse(await database.get(MANIFEST_KEY)), format: 1 }));
  const entries = database.iterator(GRAPH_RANGE);
  for (let some; (some = await entries.nextv(10_000)).length > 0;) {
    const puts = some.flatMap(([key, stored]) => {
      const text = verifiedText(withoutPartition(key), stored);
      const old = text.replace(/(^|\t)n/, '$1N');
      return old === text ? [] : [{ type: 'put', key, value: withChecksum(withoutPartition(key), old) }];
    });
    await database.batch(puts);
  }
  await entries.close();
  // Otherwise the release would read through the versions that were replaced.
  await database.compactRange(GRAPH_RANGE.gte, GRAPH_RANGE.lt);
  await database.close();
  return copy;
}
