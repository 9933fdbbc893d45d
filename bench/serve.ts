// One worker on a real broker, beside a bare kafkajs loop: catching up, latency, idling, and a restore.
import { setTimeout as sleep } from 'node:timers/promises';
import { topicsOf } from '../src/kafka/topic-layout.js';
import { logRangesOf } from '../src/service/positions.js';
import { eventsPerSecond, round, spread } from './figures.js';
import { restoreMsOf } from './service/restore.js';
import { withSites, type Site } from './service/site.js';
import { EVENTS_PER_SECOND, Stream } from './service/stream.js';

/** The bare loop keeps no state, so more events would not change its pace. */
const BARE_EVENTS = 300_000;
const LATENCY_ROUNDS = 3;
const WARM_UP_SECONDS = 4;
/** For LevelDB's compaction and V8's collector to finish what the last events began. */
const SETTLE_MS = 3000;

/** `rounds` is how often the whole portfolio is processed and restored; `seconds` is the length of each timed stream. */
export function benchmarkServe({ cards = 1_000_000, rounds = 1, seconds = 8 } = {}) {
  return withSites(async (newSite) => {
    const runs = [];
    while (runs.length < rounds) runs.push(await catchUpAndRestore(newSite, cards));
    const [serve, bare] = [
      spread(runs.map((run) => eventsPerSecond(run.stats))),
      spread(runs.flatMap((run) => run.bare)),
    ];
    const [restoreMs, processMs] = [
      spread(runs.map((run) => run.restoreMs)),
      spread(runs.map((run) => run.stats.processMs)),
    ];

    const { site, stats } = runs.at(-1);
    const worker = site.serve('store');
    await worker.logged({ msg: 'Running' });
    return {
      cards,
      events: stats.events,
      catchUpEventsPerSecond: { serve, bare, ratio: round(serve.median / bare.median) },
      restore: { restoreMs, processMs, speedup: round(processMs.median / restoreMs.median) },
      latency: await latency(site, await newSite(), cards, seconds),
      idle: await idle(site, worker, seconds),
    };
  });
}

/** The bare loop reads the same input topics, once before the service and once after it. */
async function catchUpAndRestore(newSite: () => Promise<Site>, cards: number) {
  const site = await newSite();
  await site.publishPortfolio(cards);
  const bareRun = async () => {
    const loop = (await newSite()).bareLoop({ inputs: site.topics.inputs, events: Math.min(2 * cards, BARE_EVENTS) });
    return eventsPerSecond(await loop.stats());
  };
  const bare = [await bareRun()];
  const stats = await site.serve('store', '--until-idle').stats();
  if (stats.events !== 2 * cards) throw new Error(`The service took ${stats.events} events, not ${2 * cards}.`);
  bare.push(await bareRun());

  const restoreMs = await restoreMsOf(site.serve('restored', '--until-idle'));
  return { site, stats, bare, restoreMs };
}

async function latency(site: Site, bareSite: Site, cards: number, seconds: number) {
  const loop = bareSite.bareLoop();
  await loop.logged({ msg: 'Running' });
  const contestants = [site, bareSite].map((where) => ({ stream: new Stream(where, cards), runs: [] }));
  for (const { stream } of contestants) await stream.latency(WARM_UP_SECONDS);
  for (let count = 0; count < LATENCY_ROUNDS; count++) {
    for (const { stream, runs } of contestants) runs.push(await stream.latency(seconds));
  }
  await loop.kill();
  const [serve, bare] = contestants.map(({ runs }) => ({
    medianMs: spread(runs.map(({ medianMs }) => medianMs)),
    p99Ms: spread(runs.map(({ p99Ms }) => p99Ms)),
  }));
  return { eventsPerSecond: EVENTS_PER_SECOND, serve, bare, p99Ratio: round(serve.p99Ms.median / bare.p99Ms.median) };
}

async function idle({ kafka, topics }: Site, worker, seconds: number) {
  const sample = async () => {
    const ranges = await logRangesOf(kafka.admin, topicsOf(topics));
    const records = ranges.reduce((sum, { highWatermark }) => sum + highWatermark, 0);
    return { records, cpuMs: await worker.cpuMs(), atMs: performance.now() };
  };
  await sleep(SETTLE_MS);
  const before = await sample();
  await sleep(1000 * seconds);
  const after = await sample();
  return {
    cpuPercent: round((100 * (after.cpuMs - before.cpuMs)) / (after.atMs - before.atMs)),
    recordsWritten: after.records - before.records,
  };
}
