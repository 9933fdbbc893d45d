import type { Logger } from '../../logger.js';
import type { Clock } from '../clock.js';

/** The longest time-out that brokers allow by default, in `transaction.max.timeout.ms`. */
const BROKERS_LIMIT_MS = 900_000;

/** The time-out for a worker's next writer. It doubles when a transaction outlasts it, so that a huge epoch commits at last. */
export class TransactionTimeout {
  ms: number;

  constructor(
    private readonly usualMs: number,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.ms = usualMs;
  }

  reset(): void {
    this.ms = this.usualMs;
  }

  async watch<Result>(commit: () => Promise<Result>): Promise<Result> {
    const startedMs = this.clock.nowMs();
    try {
      return await commit();
    } catch (error) {
      if (this.clock.nowMs() - startedMs >= this.ms && this.ms < BROKERS_LIMIT_MS) {
        this.ms = Math.min(2 * this.ms, BROKERS_LIMIT_MS);
        this.logger.warn(
          { transactionTimeoutMs: this.ms },
          'A transaction outlasted its time-out, so the next gets longer',
        );
      }
      throw error;
    }
  }

  /** Opens a writer with the present time-out, or with the usual one if that fails: the brokers may allow no more. */
  async open<Writer>(open: (timeoutMs: number) => Promise<Writer>): Promise<Writer> {
    return this.ms === this.usualMs ? open(this.ms) : open(this.ms).catch(() => open(this.usualMs));
  }
}
