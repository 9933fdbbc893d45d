import { randomBytes } from 'node:crypto';

/** The source of time and randomness. It is passed in, so that a simulation can control both. */
export interface Clock {
  nowMs(): number;
  /** Schedules a call, and returns a function that cancels it. */
  after(delayMs: number, call: () => void): () => void;
  /** A text that no worker has used before. */
  nonce(): string;
}

export const systemClock: Clock = {
  nowMs: () => performance.timeOrigin + performance.now(),
  after(delayMs, call) {
    const timer = setTimeout(call, delayMs);
    return () => clearTimeout(timer);
  },
  nonce: () => randomBytes(12).toString('base64url'),
};
