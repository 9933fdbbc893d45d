import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { portfolio } from '../portfolio.js';
import { quantile, round } from '../figures.js';
import type { Site } from './site.js';

export const EVENTS_PER_SECOND = 1000;
const TICK_MS = 5;
/** For how long events flow before and after a change of workers. */
const MARGIN_MS = 1000;
const PATIENCE_MS = 600_000;

/** Sends the portfolio's updates to a site at a steady rate, each of them once. */
export class Stream {
  private readonly rows: string[];
  private taken = 0;

  constructor(
    private readonly site: Site,
    cards: number,
  ) {
    const text = readFileSync(join(portfolio(cards), 'updates.csv'), 'utf8');
    this.rows = text.trim().split('\n').slice(1);
  }

  /** The time from handing a transfer to the producer until a `read_committed` reader has the new card's record. */
  async latency(seconds: number) {
    const arrivals = await this.run((sent) => sent >= seconds * EVENTS_PER_SECOND);
    const delaysMs = arrivals.map(({ delayMs }) => delayMs);
    return { medianMs: round(quantile(delaysMs, 0.5)), p99Ms: round(quantile(delaysMs, 0.99)) };
  }

  /** The longest gap in the output, from just before `change` until what was sent after it has come out. */
  async pauseMs(change: () => Promise<unknown>) {
    let isOver = false;
    const changing = sleep(MARGIN_MS)
      .then(change)
      .then(() => sleep(MARGIN_MS))
      .finally(() => (isOver = true));
    const [arrivals] = await Promise.all([this.run(() => isOver), changing]);
    return round(arrivals.reduce((most, { atMs }, at) => Math.max(most, atMs - (arrivals[at - 1]?.atMs ?? atMs)), 0));
  }

  /** Sends events until it has sent enough. Resolves with the arrival of each transfer, when the last has come out. */
  private async run(isEnough: (sent: number) => boolean) {
    const { kafka, topics } = this.site;
    const ends = await kafka.admin.logRanges(topics.outputs.card);
    const reader = kafka.openReader(ends.map((end) => ({ ...end, offset: end.stableEnd })));
    const sentAtMs = new Map<string, number>();
    const sending = this.send(isEnough, sentAtMs);
    try {
      return (await Promise.all([receive(reader, sentAtMs, sending), sending]))[0];
    } finally {
      await reader.close();
    }
  }

  /** It never waits for an answer, so a stall delays no later event's clock. */
  private async send(isEnough: (sent: number) => boolean, sentAtMs: Map<string, number>) {
    const sends = [];
    const startedMs = performance.now();
    for (let sent = 0; !isEnough(sent);) {
      await sleep(TICK_MS);
      const nowMs = performance.now();
      const due = this.take(Math.floor(((nowMs - startedMs) * EVENTS_PER_SECOND) / 1000) - sent);
      for (const { transferredTo } of due) if (transferredTo) sentAtMs.set(transferredTo, nowMs);
      sends.push(this.site.send(due));
      sends.at(-1).catch(() => undefined);
      sent += due.length;
    }
    await Promise.all(sends);
  }

  private take(count: number) {
    if (this.taken + count > this.rows.length) throw new Error('The portfolio has too few updates for so long a run.');
    return this.rows.slice(this.taken, (this.taken += count)).map((row) => {
      const [card, transferredTo, balance] = row.split(',');
      return balance === '' ? { card, transferredTo } : { card, balance };
    });
  }
}

async function receive(reader, sentAtMs: Map<string, number>, sending: Promise<void>) {
  const arrivals: { atMs: number; delayMs: number }[] = [];
  const [giveUp, done] = [AbortSignal.timeout(PATIENCE_MS), new AbortController()];
  const either = AbortSignal.any([giveUp, done.signal]);
  let isAllSent = false;
  const checkDone = () => isAllSent && sentAtMs.size === 0 && done.abort();
  sending.then(() => ((isAllSent = true), checkDone()), Boolean);
  while (!done.signal.aborted) {
    const pieces = await reader.poll(either);
    if (giveUp.aborted) throw new Error(`${sentAtMs.size} transfers never came out.`);
    const atMs = performance.now();
    for (const card of pieces.flatMap(({ records }) => records.map(({ key }) => String(key)))) {
      if (sentAtMs.has(card)) arrivals.push({ atMs, delayMs: atMs - sentAtMs.get(card) });
      sentAtMs.delete(card);
    }
    checkDone();
  }
  return arrivals;
}
