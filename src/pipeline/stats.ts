import type { EpochStats } from '../pregel/epoch.js';

export interface Counts extends EpochStats {
  /** All that were read, the rejected too. */
  events: number;
  rejected: number;
  epochs: number;
  emitted: number;
}

export interface Stats extends Counts {
  /** From the first batch to the last commit. */
  processMs: number;
}

export const NO_COUNTS: Readonly<Counts> = {
  events: 0,
  rejected: 0,
  epochs: 0,
  supersteps: 0,
  activations: 0,
  messages: 0,
  vertexReads: 0,
  pageReads: 0,
  emitted: 0,
};

export function addCounts(a: Readonly<Counts>, b: Readonly<Counts>): Counts {
  const sum = { ...NO_COUNTS };
  for (const name of Object.keys(sum) as (keyof Counts)[]) sum[name] = a[name] + b[name];
  return sum;
}
