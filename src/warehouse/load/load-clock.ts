import type { LoadStamp } from '../model/tables.js';

const YEAR_10000_MS = Date.UTC(10_000);

/**
 * Load dates for one transaction. Each further change of a key is a microsecond later than the one before, and each
 * transaction starts after the last one's latest date. So load date alone orders a key's rows, whatever the clock does.
 */
export class LoadClock {
  private readonly dates: string[];
  private readonly changeCounts = new Map<string, Map<string, number>>();
  private lastTime = { ms: NaN, text: '' };

  constructor(private readonly startMicros: number) {
    this.dates = [isoMicros(startMicros)];
  }

  get first(): string {
    return this.dates[0]!;
  }

  get last(): string {
    return this.dates.at(-1)!;
  }

  /** A clock whose dates all come after this one's. It starts with no keys, so a long transaction takes little memory. */
  next(): LoadClock {
    return new LoadClock(this.startMicros + this.dates.length);
  }

  /** Stamps a change of a key. Null stands for a key that has no other change. */
  stamp(recordSource: string, key: string | null, timestampMs: number): LoadStamp {
    if (timestampMs !== this.lastTime.ms) {
      const isTime = timestampMs >= 0 && timestampMs < YEAR_10000_MS;
      this.lastTime = { ms: timestampMs, text: isTime ? new Date(timestampMs).toISOString() : this.first };
    }
    const count = key === null ? 0 : this.countChange(recordSource, key);
    const loadDate = (this.dates[count] ??= isoMicros(this.startMicros + count));
    return { loadDate, effectiveFrom: this.lastTime.text, recordSource };
  }

  private countChange(recordSource: string, key: string): number {
    let counts = this.changeCounts.get(recordSource);
    if (counts === undefined) this.changeCounts.set(recordSource, (counts = new Map<string, number>()));
    const count = counts.get(key) ?? 0;
    counts.set(key, count + 1);
    return count;
  }
}

/** Formats a time as ISO 8601 with microseconds. The length is fixed, so that such times sort as text. */
export function isoMicros(micros: number): string {
  const toMillis = new Date(Math.floor(micros / 1000)).toISOString().slice(0, -1);
  return `${toMillis}${String(micros % 1000).padStart(3, '0')}Z`;
}

/** SQL for a time in microseconds since 1970. */
export function microsOf(time: string): string {
  return `(extract(epoch FROM ${time}) * 1000000)::bigint`;
}

/** SQL for a time as ISO 8601 text, with milliseconds or microseconds. */
export function isoOf(time: string, fraction: 'MS' | 'US'): string {
  return `to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.${fraction}"Z"')`;
}
