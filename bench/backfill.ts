// A backfill from the input topics beside the release's service on the same topics, and restores from what each wrote.
import { baseline } from './baseline.js';
import { eventsPerSecond, round, spread } from './figures.js';
import { inScratchFolder } from './measure.js';
import { restoreMsOf, restoresBesideRelease } from './service/restore.js';
import { withSites } from './service/site.js';

export function benchmarkBackfill({ cards, rounds }) {
  return withSites(async (newSite) => {
    const [site, other] = [await newSite(), await newSite()];
    await site.publishPortfolio(cards);
    const inputs = ['--transfers-topic', site.topics.inputs.transfers, '--balances-topic', site.topics.inputs.balances];
    const backfill = await inScratchFolder((store) => site.cli('backfill', '--store', store, '--stats', '-').stats());
    const serve = await other.serveWith(baseline(), 'written', '--until-idle', ...inputs).stats();
    if (backfill.events !== serve.events) throw new Error('The two took different events.');

    const afterBackfill = [];
    while (afterBackfill.length < rounds) {
      afterBackfill.push(await restoreMsOf(site.serve(`restored-${afterBackfill.length}`, '--until-idle')));
    }
    const figuresOf = (stats) => ({ eventsPerSecond: round(eventsPerSecond(stats)), records: stats.emitted });
    return {
      backfill: figuresOf(backfill),
      releasedServe: figuresOf(serve),
      ratio: round(eventsPerSecond(backfill) / eventsPerSecond(serve)),
      restore: { ...(await restoresBesideRelease(other, rounds, ...inputs)), afterBackfillMs: spread(afterBackfill) },
    };
  });
}
