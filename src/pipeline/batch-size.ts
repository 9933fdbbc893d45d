import type { Counts } from './stats.js';

export const LARGE_BATCH = 50_000;
const SMALL_BATCH = 500;
const FAR_REACHING_READS = 4;

/**
 * Chooses how many events the next epoch takes, from the work of the last. Where each event changes many vertices, as in
 * a chain that arrives in reverse, every epoch recomputes the same ones, so epochs should be few and large. Otherwise small
 * epochs are twice as fast, because their objects are freed before V8 moves them to its old generation.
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
