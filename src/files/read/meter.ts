import type { NamedInput } from '../source/parts.js';

export interface Meter {
  onRead(this: void, bytes: number): void;
  /** From 0 to 1. It is known only if each file has a size, which a pipe has not. */
  shareRead(this: void): number | null;
}

/** Tells how much of the inputs has been read. */
export function meterOf(inputs: readonly NamedInput[]): Meter {
  const sizes = inputs.flatMap(({ parts }) => parts.map(({ bytes }) => bytes));
  const totalBytes = sizes.includes(null) ? 0 : sizes.reduce((sum: number, size) => sum + size!, 0);
  let readBytes = 0;
  return {
    onRead: (bytes) => (readBytes += bytes),
    shareRead: () => (totalBytes === 0 ? null : Math.min(1, readBytes / totalBytes)),
  };
}
