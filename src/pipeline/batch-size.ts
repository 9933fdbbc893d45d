import type { Counts } from './stats.js';

export const LARGE_BATCH = 50_000;
const SMALL_BATCH = 500;
const FAR_REACHING_READS = 4;

/**
 * Chooses each epoch's size from the work of the last. Events that reach far, such as a chain in reverse, redo the same
 * vertices in each epoch, and need few large ones. All others are twice as fast in epochs that die in V8's nursery.
 */
export class BatchSize {
  current: number;

  constructor(
    private readonly fixed: number | undefined,
    private readonly small = SMALL_BATCH,
  ) {
    this.current = fixed ?? LARGE_BATCH;
  }

  observe({ events, vertexReads }: Counts): void {
    this.current = this.fixed ?? (vertexReads > FAR_REACHING_READS * events ? LARGE_BATCH : this.small);
  }
}
