import type { Batch } from '../../pipeline/ports.js';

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
