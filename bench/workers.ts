// One worker and two on a real broker: throughput, latency, takeover, traffic on the exchange, and a deep chain.
import { eventsPerSecond, round } from './figures.js';
import { withSites, type Site } from './service/site.js';
import { Stream } from './service/stream.js';

const WARM_UP_SECONDS = 4;
/** Enough to have a transfer in about every partition. */
const PROBE_EVENTS = 100;

/** Gives a row for one worker and a row for two. `seconds` is the timed stream's length, and `depth` the chain's. */
export function benchmarkWorkers({ cards = 1_000_000, seconds = 10, depth = 2000 } = {}) {
  return withSites(async (newSite) => {
    const rows = [];
    for (const stores of [['a'], ['a', 'b']]) {
      const site = await newSite();
      await site.publishPortfolio(cards);
      const caughtUp = await catchUp(site, stores, 2 * cards);
      const stream = new Stream(site, cards);
      rows.push({
        workers: stores.length,
        catchUp: { eventsPerSecond: round(eventsPerSecond(caughtUp)), ...traffic(caughtUp) },
        steady: await steady(site, stores, stream, seconds),
        takeover: await takeover(site, stores, stream),
        chain: await chain(await newSite(), stores, depth),
      });
    }
    return { cards, rows };
  });
}

async function catchUp(site: Site, stores: string[], events: number) {
  const workers = await site.serveTogether(stores, '--until-idle');
  const stats = combine(await Promise.all(workers.map((worker) => worker.stats())));
  if (stats.events !== events) throw new Error(`The workers took ${stats.events} events, not ${events}.`);
  return stats;
}

async function steady(site: Site, stores: string[], stream: Stream, seconds: number) {
  const workers = await site.serveTogether(stores);
  await stream.latency(WARM_UP_SECONDS);
  const latency = await stream.latency(seconds);
  return { ...latency, ...traffic(combine(await Promise.all(workers.map((worker) => worker.stop())))) };
}

/**
 * From the signal until events sent after it have come out. A lone worker is started again at once, on its store. Of
 * two, the one that is left restores the other's partitions. After SIGKILL, the session time-out is part of it.
 */
async function takeover(site: Site, stores: string[], stream: Stream) {
  const times = {};
  for (const ending of ['stop', 'kill']) {
    const workers = await site.serveTogether(stores);
    const startedMs = performance.now();
    await workers.pop()[ending]();
    const successor = workers[0] ?? site.serve(stores[0]);
    await stream.run(PROBE_EVENTS);
    times[`${ending}Ms`] = round(performance.now() - startedMs);
    await successor.stop();
  }
  return times;
}

async function chain(site: Site, stores: string[], depth: number) {
  await site.send(Array.from({ length: depth }, (_, at) => ({ card: `${at + 1}`, transferredTo: `${at + 2}` })));
  const { processMs, supersteps } = await catchUp(site, stores, depth);
  return { depth, processMs: round(processMs), supersteps, msPerSuperstep: round(processMs / supersteps) };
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
