import type { Admin } from '../service/ports.js';
import { logRangesOf, positionAt, Positions } from '../service/positions.js';

export interface FeedTotals {
  records: number;
  rejected: number;
  collisions: number;
  rows: number;
}

/** What a feed tells its health checks and metrics. */
export class FeedStatus {
  /** It is `waiting` from a failure until it next commits. */
  state: 'starting' | 'running' | 'waiting' = 'starting';
  readonly totals: FeedTotals = { records: 0, rejected: 0, collisions: 0, rows: 0 };
  readonly retriesByCode = new Map<string, number>();
  /** The positions that the vault is known to have reached. */
  positions = new Positions();
  /** When records were last committed, or 0. */
  lastCommitMs = 0;
  private ends = new Positions();

  /** How many offsets of the topics the vault lacks, as of the last `measureLag`. */
  get lag(): number {
    return this.positions.distanceTo(this.ends);
  }

  /** Asks the brokers for the topics' ends. The feed's own reader stops learning them while the database is stuck. */
  async measureLag(admin: Admin): Promise<void> {
    const topics = [...new Set(Array.from(this.positions, ({ topic }) => topic))].map((topic) => ({ topic }));
    const ranges = await logRangesOf(admin, topics);
    this.ends = new Positions(ranges.map((range) => positionAt(range, range.stableEnd)));
  }

  countRetry(code: string): void {
    this.retriesByCode.set(code, (this.retriesByCode.get(code) ?? 0) + 1);
  }
}
