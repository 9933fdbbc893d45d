import { randomBytes } from 'node:crypto';

/** Time and chance. They are given to the service, so that a simulation can decide both. */
export interface Clock {
  nowMs(): number;
  /** Returns what cancels the call. */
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
