import type { Logger } from '../../logger.js';
import type { Admin } from '../ports.js';
import { logRangesOf, positionAt } from '../positions.js';

const CHECKS_BEFORE_WARNING = 6;

/** Warns of an upstream transaction that stays open. Events pile up behind it, unseen by the reader and by the lag. */
export class OpenTransactionWatch {
  /** For each partition and offset, how many checks in a row have found a transaction open there. */
  private checks = new Map<string, number>();

  constructor(
    private readonly admin: Admin,
    private readonly inputs: readonly { readonly topic: string }[],
    private readonly logger: Logger,
  ) {}

  async check(): Promise<void> {
    const checks = new Map<string, number>();
    for (const range of await logRangesOf(this.admin, this.inputs)) {
      if (range.stableEnd === range.highWatermark) continue;
      const position = positionAt(range, range.stableEnd);
      const key = JSON.stringify(position);
      checks.set(key, (this.checks.get(key) ?? 0) + 1);
      if (checks.get(key) !== CHECKS_BEFORE_WARNING) continue;
      this.logger.warn(position, "A producer's transaction is still open here. Later events wait until it ends");
    }
    this.checks = checks;
  }
}
