// A backfill from the input topics, beside the release's service catching up on the same topics.
import { eventsPerSecond, round } from './figures.js';
import { baseline } from './baseline.js';
import { inScratchFolder } from './measure.js';
import { withSites } from './service/site.js';

export function benchmarkBackfill({ cards }) {
  return withSites(async (newSite) => {
    const [site, other] = [await newSite(), await newSite()];
    await site.publishPortfolio(cards);
    const { transfers, balances } = site.topics.inputs;
    const backfill = await inScratchFolder((store) => site.cli('backfill', '--store', store, '--stats', '-').stats());
    const serve = await inScratchFolder(async (store) => {
      const topics = [...other.kafkaFlags, '--transfers-topic', transfers, '--balances-topic', balances];
      const { stdout } = await baseline().cardgraph(
        'serve',
        ...topics,
        '--store',
        store,
        '--until-idle',
        '--stats',
        '-',
      );
      return JSON.parse(stdout);
    });
    if (backfill.events !== serve.events) throw new Error('The two took different events.');
    const rows = Object.entries({ backfill, 'serve of the release': serve }).map(([contestant, stats]) => ({
      contestant,
      'events a second': round(eventsPerSecond(stats)),
      records: stats.emitted,
      '÷ serve': round(eventsPerSecond(stats) / eventsPerSecond(serve)),
    }));
    return { rows };
  });
}
