// What a token key costs: the same `load` and the same catch-up of `serve`, with one and without, in turns.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventsPerSecond, median, withSpread } from './figures.js';
import { cardgraph, inScratchFolder } from './measure.js';
import { portfolio } from './portfolio.js';
import { withSites } from './service/site.js';

/** The service is far slower than a load, so it gets this share of the cards. */
const SERVED_SHARE = 0.05;

export function benchmarkTokens({ cards, rounds }) {
  return inScratchFolder(async (folder) => {
    const key = join(folder, 'key');
    writeFileSync(key, randomBytes(32).toString('hex'));
    const compare = async (command: string, size: number, speedWith: (flags: string[]) => Promise<number>) => {
      const [plain, keyed] = [[], []];
      const turns = [
        async () => plain.push(await speedWith([])),
        async () => keyed.push(await speedWith(['--token-key-file', key])),
      ];
      for (let round = 0; round < rounds; round++)
        for (const turn of round % 2 ? turns.toReversed() : turns) await turn();
      const kept = `${Math.round((100 * median(keyed)) / median(plain))}%`;
      return { command, cards: size, 'no key, events/s': withSpread(plain), 'key, events/s': withSpread(keyed), kept };
    };

    const files = ['transfers.csv', 'balances.csv'].map((name) => join(portfolio(cards), name));
    const load = await compare('load', cards, (flags) =>
      inScratchFolder(
        async (store) => (2000 * cards) / (await cardgraph('load', ...files, '--store', store, ...flags)).wallMs,
      ),
    );
    const served = Math.ceil(cards * SERVED_SHARE);
    const serve = await withSites((newSite) =>
      compare('serve', served, async (flags) => {
        const site = await newSite();
        await site.publishPortfolio(served);
        return eventsPerSecond(await site.serve('store', '--until-idle', ...flags).stats());
      }),
    );
    return { rows: [load, serve] };
  });
}
