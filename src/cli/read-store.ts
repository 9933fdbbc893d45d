import { cardProgram } from '../cards/program.js';
import { requireWholeGraph } from '../service/restore/store.js';
import { GraphStore } from '../store/graph-store.js';

/** For a command that only reads: a missing store is an error. */
export async function withCardStore<Result>(
  directory: string,
  work: (store: GraphStore) => Promise<Result>,
): Promise<Result> {
  const store = await GraphStore.open({ directory, program: cardProgram.name, create: false, cacheBytes: 0 });
  try {
    await requireWholeGraph(store);
    return await work(store);
  } finally {
    await store.close();
  }
}
