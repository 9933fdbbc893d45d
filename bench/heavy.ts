// Events that rename a huge account, each applied by a worker with a small heap.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { round } from './figures.js';
import { inScratchFolder } from './measure.js';
import { cardNumber } from './portfolio.js';
import { withSites } from './service/site.js';

const HEAP_MIB = 512;

/** For each card but the first, its transfer. The first card is in the middle of a star, and at the top of the others. */
const SHAPES = {
  tree: (at) => [(at - 1) >> 2, at],
  star: (at) => [at, 0],
  chain: (at) => [at - 1, at],
};

/** Each renames every card: by a merge, by an earlier time for one of many origins, and by a split. */
function eventsFor(shape) {
  const [card, transferredTo] = SHAPES[shape](1).map(cardNumber);
  const merge = { card: 'older', transferredTo: cardNumber(0) };
  return {
    merge: { ...merge, at: '2001-01-01T00:00:00Z' },
    ...(shape === 'star' && { backdate: { card, transferredTo, at: '2000-01-01T00:00:00Z' } }),
    split: shape === 'star' ? { card, op: 'erase' } : { ...merge, op: 'retract' },
  };
}

/** Logs the peak of memory, and the longest that the event loop, and so a heartbeat, had to wait. */
const PROBE = `
  import { monitorEventLoopDelay } from 'node:perf_hooks';
  const delay = monitorEventLoopDelay();
  delay.enable();
  process.on('exit', () => {
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
    console.error(JSON.stringify({ msg: 'Probe', waitMs: delay.max / 1e6, rssMiB: maxRSS / 1024, cpuSeconds }));
  });`;

export function benchmarkHeavy({ cards, shapes = Object.keys(SHAPES), heapMiB = HEAP_MIB }) {
  return withSites(async (newSite) => {
    const rows = [];
    for (const shape of shapes) {
      await inScratchFolder(async (folder) => {
        const site = await newSite();
        const [file, store] = [join(folder, 'transfers.csv'), join(folder, 'store')];
        const lines = Array.from({ length: cards - 1 }, (_, at) => SHAPES[shape](at + 1).map(cardNumber));
        writeFileSync(file, `card,transferredTo\n${lines.join('\n')}\n`);
        await site.cli('backfill', file, '--store', store).stats();
        for (const [name, event] of Object.entries(eventsFor(shape))) {
          await site.send([event]);
          rows.push({ shape, event: name, ...(await rename(site, store, cards, heapMiB)) });
          console.error(JSON.stringify(rows.at(-1)));
        }
      });
    }
    return { rows };
  });
}

async function rename(site, store, cards, heapMiB) {
  const published = async () =>
    (await site.kafka.admin.logRanges(site.topics.outputs.card)).reduce((sum, log) => sum + log.highWatermark, 0);
  const before = await published();
  const node = [`--max-old-space-size=${heapMiB}`, '--import', `data:text/javascript,${encodeURIComponent(PROBE)}`];
  const worker = site.cliWith(node, 'serve', '--store', store, '--until-idle', '--stats', '-');
  const { processMs, emitted } = await worker.stats();
  // A second try, even an aborted one, would about double the offsets.
  const offsets = (await published()) - before;
  if (emitted < cards || offsets > emitted + 100) throw new Error(`${emitted} records took ${offsets} offsets.`);
  const { waitMs, rssMiB, cpuSeconds } = await worker.logged({ msg: 'Probe' });
  const figures = { seconds: processMs / 1000, cpuSeconds, longestWaitMs: waitMs, peakRssMiB: rssMiB };
  return { emitted, ...Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, round(value)])) };
}
