import { closeSync, constants, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CardgraphError } from '../../errors.js';
import { OWNER_ONLY } from '../../owner-only.js';
import { explain } from '../../store/errors.js';
import { GraphStore, type StoreOptions } from '../../store/graph-store.js';
import { hasCode } from '../errors.js';
import type { Note } from '../input/suspects.js';
import type { StoreFolder } from './store.js';

/** An empty file that says whose store this is, when the store is too damaged to say so itself. */
const OWNER_FILE = 'SERVICE';
const EPOCH_FILE = 'EPOCH';

/** A `GraphStore` in a folder. */
export function storeFolder(options: Omit<StoreOptions, 'partitions' | 'create'>): StoreFolder<GraphStore> {
  const { directory } = options;
  const ownerFile = join(directory, OWNER_FILE);
  return {
    epochNote: noteIn(join(directory, EPOCH_FILE)),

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

/** The note is the file's first line. Writing over it takes microseconds, where truncating can wait for the disk. */
function noteIn(file: string): Note {
  return {
    read: () => (existsSync(file) ? readFileSync(file, 'utf8').split('\n')[0]! : ''),
    write(text) {
      try {
        const descriptor = openSync(file, constants.O_WRONLY | constants.O_CREAT, OWNER_ONLY.file);
        try {
          writeFileSync(descriptor, `${text}\n`);
        } finally {
          closeSync(descriptor);
        }
      } catch {
        // An epoch must not fail for its note. If the disk is full, the store says so.
      }
    },
  };
}
