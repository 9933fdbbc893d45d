import type { Fetched, Position, Reader } from '../../service/ports.js';
import { positionAt, Positions } from '../../service/positions.js';

/** How long an idle feed waits before it looks at its topics and its offsets. */
const IDLE_CHECK_MS = 5000;

/** The records that wait in the topics, handed out in batches of a given size. */
export class Backlog {
  private waiting: Fetched[] = [];
  private readonly taken: Positions;
  private readonly ends = new Positions();

  constructor(
    private readonly reader: Reader,
    from: readonly Position[],
    private readonly signal: AbortSignal,
  ) {
    this.taken = new Positions(from);
  }

  /** How many offsets were left, when the brokers last answered. */
  get offsetsLeft(): number {
    return this.taken.distanceTo(this.ends);
  }

  /** Waits for some records, but not for long. */
  async take(maxRecords: number): Promise<Fetched[]> {
    if (this.waiting.length === 0) this.waiting = await this.pollBriefly();
    const batch: Fetched[] = [];
    for (let room = maxRecords; room > 0 && this.waiting.length > 0;) {
      let fetched = this.waiting.shift()!;
      const { records } = fetched;
      if (records.length > room) {
        this.waiting.unshift({ ...fetched, records: records.slice(room) });
        fetched = { ...fetched, records: records.slice(0, room), nextOffset: records[room]!.offset };
      }
      batch.push(fetched);
      room -= fetched.records.length;
      this.taken.set(positionAt(fetched, fetched.nextOffset));
    }
    return batch;
  }

  /** Batches that reach these ends or go beyond them. They stop short if the brokers keep them waiting. */
  async *takeUpTo(ends: readonly Position[], maxRecords: number): AsyncGenerator<Fetched[]> {
    while (this.taken.distanceTo(ends) > 0) {
      const fetches = await this.take(maxRecords);
      if (fetches.length === 0) return;
      yield fetches;
    }
  }

  private async pollBriefly(): Promise<Fetched[]> {
    const { reader, signal } = this;
    if (signal.aborted) return [];
    const poll = new AbortController();
    const stop = (): void => poll.abort();
    const timer = setTimeout(stop, IDLE_CHECK_MS);
    signal.addEventListener('abort', stop);
    try {
      const fetches = await reader.poll(poll.signal);
      this.ends.setAll(fetches.map((fetched) => positionAt(fetched, fetched.stableEnd)));
      return fetches;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  }
}

export function countRecords(fetches: readonly Fetched[]): number {
  return fetches.reduce((count, { records }) => count + records.length, 0);
}
