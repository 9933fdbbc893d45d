import type { Batch } from '../pipeline/ends.js';
import type { Counts } from '../pipeline/stats.js';

export const LARGE_BATCH = 50_000;
const SMALL_BATCH = 500;
const FAR_REACHING_READS = 4;

/**
 * Chooses each epoch's size from the work of the last. Events that reach far, such as a chain in reverse, redo the same
 * vertices in each epoch, and need few large ones. All others are twice as fast in epochs that die in V8's nursery.
 */
export class BatchSize {
  current: number;

  constructor(private readonly fixed: number | undefined) {
    this.current = fixed ?? LARGE_BATCH;
  }

  observe({ events, vertexReads }: Counts): void {
    this.current = this.fixed ?? (vertexReads > FAR_REACHING_READS * events ? LARGE_BATCH : SMALL_BATCH);
  }
}

/** Regroups chunks into batches. If reading fails, what was read before is still given. */
export async function* batchesOf<Item>(
  chunks: AsyncIterable<readonly Item[]>,
  size: { readonly current: number },
): AsyncGenerator<Batch<Item>> {
  let items: Item[] = [];
  try {
    for await (const chunk of chunks) {
      for (const item of chunk) {
        if (items.push(item) < size.current) continue;
        const full = items;
        items = [];
        yield { items: full };
      }
    }
  } finally {
    if (items.length > 0) yield { items };
  }
}
