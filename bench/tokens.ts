// What a token key costs: the same `load` and the same catch-up of `serve`, with one and without, in turns.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { TokenKey } from '../src/decode/tokens/token-key.js';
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
    const keyFlags = ['--token-key-file', key];

    const files = ['transfers.csv', 'balances.csv'].map((name) => join(portfolio(cards), name));
    const tokenFiles = files.map((file) => writtenWithTokens(file, TokenKey.read(key), folder));
    const loadSpeed = (...args: string[]) =>
      inScratchFolder(async (store) => (2000 * cards) / (await cardgraph('load', ...args, '--store', store)).wallMs);
    const load = await compare('load', cards, rounds, {
      'no key': () => loadSpeed(...files),
      key: () => loadSpeed(...files, ...keyFlags),
      'no key, files of tokens': () => loadSpeed(...tokenFiles),
    });

    const served = Math.ceil(cards * SERVED_SHARE);
    const serve = await withSites((newSite) => {
      const serveSpeed = async (...flags: string[]) => {
        const site = await newSite();
        await site.publishPortfolio(served);
        return eventsPerSecond(await site.serve('store', '--until-idle', ...flags).stats());
      };
      return compare('serve', served, rounds, { 'no key': () => serveSpeed(), key: () => serveSpeed(...keyFlags) });
    });
    return { rows: [...load, ...serve] };
  });
}

/** Runs the contestants in turns, and gives each one's share of the first one's speed. */
async function compare(command: string, cards: number, rounds: number, speedOf: Record<string, () => Promise<number>>) {
  const turns = Object.entries(speedOf).map(([run, speed]) => ({ run, speed, speeds: [] }));
  for (let round = 0; round < rounds; round++)
    for (const turn of round % 2 ? turns.toReversed() : turns) turn.speeds.push(await turn.speed());
  return turns.map(({ run, speeds }) => {
    const kept = `${Math.round((100 * median(speeds)) / median(turns[0].speeds))}%`;
    return { command, cards, run, 'events/s': withSpread(speeds), kept };
  });
}

/** A load of this copy hashes nothing, so it shows what the longer ids alone cost. */
function writtenWithTokens(file: string, key: TokenKey, folder: string) {
  const copy = join(folder, basename(file));
  writeFileSync(
    copy,
    readFileSync(file, 'latin1').replace(/\d{16}/g, (card) => key.tokenOf(card)),
  );
  return copy;
}
