import { retune, type Database } from './database.js';
import { commitKey, MANIFEST_KEY } from './layout.js';

/** A range of keys. It gives `put` its entries as they lie on disk, in any order. */
export type Range = (put: (diskKey: string, stored: string) => void) => void;

/**
 * Fills a new database from ranges that come in key order. LevelDB ends a file only between batches, so with a batch for
 * each range no two files overlap, and it never has to rewrite one.
 */
export async function writeRanges(database: Database, ranges: Iterable<Range>): Promise<void> {
  // The graph's keys lie between the commit key and the manifest, so a file with both would overlap all others.
  await database.del(commitKey(0));
  await retune(database, 'build');
  const native = database as Database & { compactRange(start: string, end: string): Promise<void> };
  await native.compactRange('', MANIFEST_KEY);

  let writing = Promise.resolve();
  for (const fill of ranges) {
    const batch = database.batch();
    fill((diskKey, stored) => void batch.put(diskKey, stored));
    await writing;
    writing = batch.write();
    // It is awaited in the next turn, and must not count as unhandled if filling that range fails first.
    writing.catch(() => undefined);
  }
  await writing;
  await retune(database, 'epochs');
}
