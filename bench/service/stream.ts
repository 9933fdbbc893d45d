import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { portfolio } from '../portfolio.js';
import { quantile, round } from '../figures.js';
import type { Site } from './site.js';

export const EVENTS_PER_SECOND = 1000;
const TICK_MS = 5;
const PATIENCE_MS = 600_000;

/** Sends the portfolio's updates to a site at a steady rate, each of them once. */
export class Stream {
  private readonly unsent: string[];

  constructor(
    private readonly site: Site,
    cards: number,
  ) {
    const text = readFileSync(join(portfolio(cards), 'updates.csv'), 'utf8');
    this.unsent = text.trim().split('\n').slice(1);
  }

  /** The time from handing a transfer to the producer until a `read_committed` reader has the new card's record. */
  async latency(seconds: number) {
    const delaysMs = await this.run(seconds * EVENTS_PER_SECOND);
    return { medianMs: round(quantile(delaysMs, 0.5)), p99Ms: round(quantile(delaysMs, 0.99)) };
  }

  /** Resolves with the delay of each transfer among the next `count` events, when the last has come out. */
  async run(count: number): Promise<number[]> {
    if (count > this.unsent.length) throw new Error('The portfolio has too few updates for so long a run.');
    const events = this.unsent.splice(0, count).map((row) => {
      const [card, transferredTo, balance] = row.split(',');
      return balance === '' ? { card, transferredTo } : { card, balance };
    });
    const { kafka, topics } = this.site;
    const ends = await kafka.admin.logRanges(topics.outputs.card);
    const reader = kafka.openReader(ends.map((end) => ({ ...end, offset: end.stableEnd })));
    const sentAtMs = new Map<string, number>();
    const transfers = events.filter(({ transferredTo }) => transferredTo).length;
    try {
      return (await Promise.all([receive(reader, sentAtMs, transfers), this.send(events, sentAtMs)]))[0];
    } finally {
      await reader.close();
    }
  }

  /** It never waits for an answer, so a stall delays no later event's clock. */
  private async send(events, sentAtMs: Map<string, number>) {
    const sends = [];
    const startedMs = performance.now();
    for (let sent = 0; sent < events.length;) {
      await sleep(TICK_MS);
      const nowMs = performance.now();
      const due = events.slice(sent, Math.floor(((nowMs - startedMs) * EVENTS_PER_SECOND) / 1000));
      for (const { transferredTo } of due) if (transferredTo) sentAtMs.set(transferredTo, nowMs);
      sends.push(this.site.send(due));
      sends.at(-1).catch(() => undefined);
      sent += due.length;
    }
    await Promise.all(sends);
  }
}

async function receive(reader, sentAtMs: Map<string, number>, count: number) {
  const delaysMs = [];
  const giveUp = AbortSignal.timeout(PATIENCE_MS);
  while (delaysMs.length < count) {
    const pieces = await reader.poll(giveUp);
    if (giveUp.aborted) throw new Error(`Only ${delaysMs.length} of ${count} transfers came out.`);
    const nowMs = performance.now();
    for (const card of pieces.flatMap(({ records }) => records.map(({ key }) => String(key)))) {
      if (sentAtMs.has(card)) delaysMs.push(nowMs - sentAtMs.get(card));
      sentAtMs.delete(card);
    }
  }
  return delaysMs;
}
