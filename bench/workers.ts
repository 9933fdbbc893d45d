// Several workers on a real broker: how long a change of workers pauses the output, and what sharing the work costs.
import { DEFAULT_SETTINGS } from '../src/service/context.js';
import { eventsPerSecond, round } from './figures.js';
import { withSites, type Site } from './service/site.js';
import { Stream } from './service/stream.js';

const WARM_UP_SECONDS = 3;
const STEADY_SECONDS = 5;
const CHAIN_DEPTH = 1000;

/** The pauses are measured at two sizes, to show whether they grow with the graph. The catch-up takes a fifth of the cards. */
export function benchmarkWorkers({ cards = 1_000_000, parts = ['pauses', 'catchUp', 'chain'] } = {}) {
  return withSites(async (newSite) => {
    const inTurn = async (part: string, cases, measure) => {
      const rows = [];
      for (const each of parts.includes(part) ? cases : []) rows.push(await measure(await newSite(), each));
      return rows;
    };
    const pauses = await inTurn('pauses', [Math.ceil(cards / 10), cards], changeWorkers);
    const catchUp = await inTurn('catchUp', [1, 4], (site, workers) => catchUpOn(site, workers, Math.ceil(cards / 5)));
    return {
      pauses,
      catchUp,
      busiestOfFourToOne: catchUp[1] && round(catchUp[1].busiestCpuMs / catchUp[0].busiestCpuMs),
      chain: await inTurn('chain', [1, 2], chain),
    };
  });
}

/** From a backfill and with default settings, under a steady stream: adds a worker, restarts both, removes one, kills one. */
async function changeWorkers(site: Site, cards: number) {
  await site.backfillPortfolio(cards, 'a');
  const stream = new Stream(site, cards);
  const workers = {};
  const start = (store: string, count = 2) =>
    (workers[store] = site.serve(store)).logged({ msg: 'Running', workers: count });
  const restart = (store: string) => workers[store].stop().then(() => start(store));
  const latency = () => stream.latency(WARM_UP_SECONDS).then(() => stream.latency(STEADY_SECONDS));

  await start('a', 1);
  const latencyOfOne = await latency();
  const add = await stream.pauseMs(() => start('b'));
  const latencyOfTwo = await latency();
  const rollingRestart = await stream.pauseMs(() => restart('a').then(() => restart('b')));
  const remove = await stream.pauseMs(() => workers.b.stop());
  await start('b');
  const kill = await stream.pauseMs(() => workers.a.kill());
  await workers.b.stop();
  const killLessSession = round(kill - DEFAULT_SETTINGS.sessionTimeoutMs);
  return { cards, pauseMs: { add, rollingRestart, remove, kill, killLessSession }, latencyOfOne, latencyOfTwo };
}

/** The CPU time is that of the whole process, with its start, its threads and its standby copies. */
async function catchUpOn(site: Site, workers: number, cards: number) {
  await site.publishPortfolio(cards);
  const { stats, cpuMs } = await runUntilIdle(site, workers, 2 * cards);
  return {
    workers,
    cards,
    busiestCpuMs: round(Math.max(...cpuMs)),
    eventsPerSecond: round(eventsPerSecond(stats)),
    ...traffic(stats),
  };
}

async function runUntilIdle(site: Site, count: number, events: number) {
  const workers = await site.serveTogether(
    Array.from({ length: count }, (_, at) => `${at}`),
    '--until-idle',
  );
  const stats = combine(await Promise.all(workers.map((worker) => worker.stats())));
  if (stats.events !== events) throw new Error(`The workers took ${stats.events} events, not ${events}.`);
  return { stats, cpuMs: await Promise.all(workers.map((worker) => worker.cpuMs())) };
}

async function chain(site: Site, workers: number) {
  const depth = CHAIN_DEPTH;
  await site.send(Array.from({ length: depth }, (_, at) => ({ card: `${at + 1}`, transferredTo: `${at + 2}` })));
  const { processMs, supersteps } = (await runUntilIdle(site, workers, depth)).stats;
  return { workers, depth, processMs: round(processMs), supersteps, msPerSuperstep: round(processMs / supersteps) };
}

/** Every worker takes part in every epoch and superstep. The rest adds up. */
function combine(stats) {
  const sum = (name) => [name, stats.reduce((total, each) => total + each[name], 0)];
  const most = (name) => [name, Math.max(...stats.map((each) => each[name]))];
  return Object.fromEntries([
    ...['events', 'frames', 'frameBytes', 'writeSetBytes'].map(sum),
    ...['epochs', 'supersteps', 'processMs'].map(most),
  ]);
}

function traffic({ events, epochs, supersteps, frames, frameBytes, writeSetBytes }) {
  return {
    eventsPerEpoch: round(events / epochs),
    superstepsPerEpoch: round(supersteps / epochs),
    framesPerEvent: round(frames / events),
    frameBytesPerEvent: round(frameBytes / events),
    writeSetBytesPerEvent: round(writeSetBytes / events),
  };
}
