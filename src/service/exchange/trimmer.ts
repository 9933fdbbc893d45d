import { messageOf } from '../../errors.js';
import type { Attempt } from '../context.js';
import { actionFor } from '../errors.js';
import type { Position } from '../ports.js';
import { Positions } from '../positions.js';

const TRIM_INTERVAL_MS = 1000;

/**
 * Deletes the exchange's consumed records in the background. Give it only offsets seen before one of the leader's
 * commits succeeded: a later attempt logs nothing until it has fenced that leader, so even a late deletion is harmless.
 */
export class Trimmer {
  private consumed = new Positions();

  constructor(private readonly attempt: Attempt) {
    attempt.scope.spawn(this.run());
  }

  add(positions: readonly Position[]): void {
    for (const position of positions)
      if (position.offset > this.consumed.offsetOf(position)) this.consumed.set(position);
    this.attempt.scope.notify();
  }

  async flush(): Promise<void> {
    const positions = [...this.consumed];
    if (positions.length === 0) return;
    this.consumed = new Positions();
    try {
      await this.attempt.kafka.admin.deleteRecords(positions);
    } catch (error) {
      if (actionFor(error) === 'stop') throw error;
      this.attempt.logger.debug({ cause: messageOf(error) }, 'The exchange will be trimmed later');
      this.add(positions);
    }
  }

  private async run(): Promise<never> {
    const { scope } = this.attempt;
    for (;;) {
      await scope.until(() => this.consumed.size > 0);
      await this.flush();
      await scope.sleep(TRIM_INTERVAL_MS);
    }
  }
}
