import { cardProgram } from '../cards/program.js';
import { requireWholeGraph } from '../service/restore/store.js';
import { GraphStore } from '../store/graph-store.js';
import type { TokenKeyFlags } from './options/token-key.js';

/** For a command that only reads: a missing store is an error, and a token key is checked only if one is given. */
export async function withCardStore<Result>(
  directory: string,
  work: (store: GraphStore) => Promise<Result>,
  { tokenKeyFile }: TokenKeyFlags = {},
): Promise<Result> {
  const store = await GraphStore.open({
    directory,
    program: cardProgram.name,
    create: false,
    cacheBytes: 0,
    keyFingerprint: tokenKeyFile?.fingerprint,
  });
  try {
    await requireWholeGraph(store);
    return await work(store);
  } finally {
    await store.close();
  }
}
