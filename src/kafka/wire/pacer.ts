import { setImmediate } from 'node:timers/promises';

/** A few milliseconds of decoding, counted in bytes. */
const BYTES_PER_TURN = 1024 * 1024;

/** Cuts long work into turns of the event loop, so that heartbeats go out between them. */
export class Pacer {
  private spent = 0;

  /** Counts work, and tells whether the turn is used up. */
  spend(bytes: number): boolean {
    return (this.spent += bytes) >= BYTES_PER_TURN;
  }

  nextTurn(): Promise<void> {
    this.spent = 0;
    return setImmediate();
  }
}
