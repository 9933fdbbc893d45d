import { open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openDatabase, OWN_FILE, type Database } from './database.js';
import { damaged, explain } from './errors.js';
import { MANIFEST_KEY } from './layout.js';

const WORK_FOLDER = 'rewriting';
const TABLE_OR_MANIFEST = /^(\d+\.ldb|MANIFEST-\d+)$/;
/** Leaves room for the files that the old database makes while it is being copied. */
const FILE_NUMBER_GAP = 100_000;
const CHUNK = { limit: 20_000, highWaterMarkBytes: 2 ** 22 };

/**
 * Copies a closed store's present entries to new files, and deletes the old files. LevelDB's own compaction would not do:
 * it skips some tables, and leaves keys in its MANIFEST and LOG.
 *
 * The new files have higher numbers than the old, so both can lie in one folder, and renaming CURRENT switches from one
 * set to the other. After a crash on either side of that, LevelDB opens one whole set and deletes the other.
 */
export async function rewriteStore(directory: string): Promise<void> {
  const work = join(directory, WORK_FOLDER);
  const old = await openDatabase(directory, false);
  let guard: Database | undefined;
  try {
    if (!(await old.has(MANIFEST_KEY))) throw damaged(directory, 'it has no manifest');
    await rm(work, { recursive: true, force: true });
    await copy(old, join(work, 'copy'), (await highestFileNumber(directory)) + FILE_NUMBER_GAP);
    // The lock of an empty database takes the place of the store's, so that no process can open it during the switch.
    guard = await openDatabase(join(work, 'guard'), true);
    await rename(join(work, 'guard', 'LOCK'), join(directory, 'LOCK'));
    await old.close();
    await switchFiles(join(work, 'copy'), directory);
  } catch (error) {
    throw explain(directory, error);
  } finally {
    await rm(work, { recursive: true, force: true });
    await Promise.all([old.close(), guard?.close()]);
  }
}

async function highestFileNumber(directory: string): Promise<number> {
  const names = (await readdir(directory)).filter((name) => OWN_FILE.test(name));
  return names.reduce((highest, name) => Math.max(highest, Number(/\d+/.exec(name)?.[0] ?? 0)), 0);
}

async function copy(from: Database, folder: string, firstFileNumber: number): Promise<void> {
  await (await openDatabase(folder, true)).close();
  // LevelDB numbers its new files after the logs that it finds.
  await writeFile(join(folder, `${firstFileNumber}.log`), '');
  await (await openDatabase(folder, false)).close();
  const to = await openDatabase(folder, false);
  try {
    for (let after = ''; ;) {
      const entries = await from.iterator({ gt: after, ...CHUNK }).all();
      if (entries.length === 0) break;
      const batch = to.batch();
      for (const [key, value] of entries) batch.put(key, value);
      await batch.write();
      after = entries.at(-1)![0];
    }
  } finally {
    await to.close();
  }
  // Opening moves what is in the log to a table, and forces that to the disk.
  await (await openDatabase(folder, false)).close();
}

async function switchFiles(from: string, directory: string): Promise<void> {
  const outdated = (await readdir(directory)).filter((name) => OWN_FILE.test(name) && name !== 'CURRENT');
  const fresh = (await readdir(from)).filter((name) => TABLE_OR_MANIFEST.test(name));
  for (const names of [fresh, ['CURRENT']]) {
    for (const name of names) await rename(join(from, name), join(directory, name));
    await syncFolder(directory);
  }
  for (const name of outdated) await rm(join(directory, name));
}

async function syncFolder(directory: string): Promise<void> {
  const handle = await open(directory, 'r');
  await handle.sync().finally(() => handle.close());
}
