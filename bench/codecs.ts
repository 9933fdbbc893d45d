// A backlog of one-record batches that the broker compressed: the case in which a codec's cost for each call shows most.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { round } from './figures.js';
import { withSites, type Site } from './service/site.js';

const CODECS = ['lz4', 'uncompressed', 'gzip', 'snappy', 'zstd'];
const PARTITIONS = 50;
/** A pause is seen only between two ticks of the monitor, so it gets one before and one after. */
const TICK_MS = 10;

/** Gives a row for each codec: the time of the reader alone, the longest pause that it caused, and the time of `serve`. */
export function benchmarkCodecs({ events = 100_000, rounds = 3 } = {}) {
  return withSites(async (newSite) => {
    const rows = [];
    for (const codec of CODECS) {
      const site = await newSite();
      const topic = await fill(site, codec, events);
      const reads = [];
      for (let done = 0; done < rounds; done++) reads.push(await read(site, topic, events));
      const startedMs = performance.now();
      const stats = await site.serve('a', '--until-idle', '--transfers-topic', topic).stats();
      const serveMs = performance.now() - startedMs;
      if (stats.events !== events) throw new Error(`The worker took ${stats.events} events, not ${events}.`);
      const [readMs, pauseMs] = [
        Math.min(...reads.map(({ ms }) => ms)),
        Math.max(...reads.map(({ pauseMs }) => pauseMs)),
      ];
      const [lz4 = { readMs, serveMs }] = rows;
      rows.push({
        codec,
        readMs: round(readMs),
        readToLz4: round(readMs / lz4.readMs),
        longestPauseMs: round(pauseMs),
        serveMs: round(serveMs),
        serveToLz4: round(serveMs / lz4.serveMs),
      });
    }
    return { events, rows };
  });
}

async function fill({ kafka, topics }: Site, codec: string, events: number) {
  const topic = `${topics.inputs.transfers}-${codec}`;
  await kafka.admin.createTopic({ topic, partitions: PARTITIONS, configs: { 'compression.type': codec } });
  const appender = kafka.openAppender();
  for (let sent = 0; sent < events; sent += PARTITIONS) {
    const writes = Array.from({ length: Math.min(PARTITIONS, events - sent) }, (_, partition) => {
      const [card, transferredTo] = [4, 5].map((first) => `${first}${String(sent + partition).padStart(15, '0')}`);
      return { topic, partition, records: [{ key: card, value: JSON.stringify({ card, transferredTo }) }] };
    });
    await appender.append(writes);
  }
  await appender.close();
  return topic;
}

async function read({ kafka }: Site, topic: string, events: number) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  await sleep(TICK_MS);
  const startedMs = performance.now();
  const reader = kafka.openReader(
    Array.from({ length: PARTITIONS }, (_, partition) => ({ topic, partition, offset: 0 })),
  );
  for (let left = events; left > 0;) for (const { records } of await reader.poll()) left -= records.length;
  const ms = performance.now() - startedMs;
  await reader.close();
  await sleep(TICK_MS);
  delays.disable();
  return { ms, pauseMs: delays.max / 1e6 };
}
