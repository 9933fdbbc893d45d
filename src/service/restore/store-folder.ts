import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CardgraphError } from '../../errors.js';
import { explain } from '../../store/errors.js';
import { GraphStore, type StoreOptions } from '../../store/graph-store.js';
import { hasCode } from '../errors.js';
import type { StoreFolder } from './store.js';

/** An empty file that says whose store this is, when the store is too damaged to say so itself. */
const OWNER_FILE = 'SERVICE';

/** A `GraphStore` in a folder. */
export function storeFolder(options: Omit<StoreOptions, 'partitions' | 'create'>): StoreFolder<GraphStore> {
  const { directory } = options;
  const ownerFile = join(directory, OWNER_FILE);
  return {
    async open(partitions) {
      // A store with another partition count is opened anyway, so that `claimStore` can refuse it with better advice.
      const store = await GraphStore.open({ ...options, partitions }).catch((error: unknown) => {
        if (hasCode(error, 'store_partitions')) return GraphStore.open(options);
        throw error;
      });
      try {
        if (store.feed !== undefined || (store.isNew && store.partitions === partitions))
          await writeFile(ownerFile, '');
        return store;
      } catch (error) {
        await store.close();
        throw explain(directory, error);
      }
    },

    async destroy() {
      if (existsSync(ownerFile)) return GraphStore.destroy(directory);
      throw new CardgraphError(
        'store_foreign',
        `The folder ${directory} holds a damaged database that the service did not make, so it is left as it is. ` +
          'Name an empty folder with --store: the service fills it from Kafka.',
      );
    },
  };
}
