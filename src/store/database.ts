import { mkdir, readdir, realpath, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Level } from 'level';
import { CardgraphError } from '../errors.js';
import { OWNER_ONLY } from '../owner-only.js';
import { damaged, explain, locked } from './errors.js';
import { keepPrivate } from './permissions.js';

export type Database = Level<string, string>;

/** The write buffer is large because LevelDB, under many reads, compacts each full one down through all its levels. */
const TUNING = { compression: false, writeBufferSize: 64 * 2 ** 20 };
/** A build's files never overlap, so it needs no large buffer. A small one stays in the processor's cache. */
const BUILD_TUNING = { writeBufferSize: 4 * 2 ** 20 };
const DATA_FILE = /^(\d+\.(ldb|sst|log))$/;
export const OWN_FILE = /^(\d+\.(ldb|sst|log|dbtmp)|MANIFEST-\d+|CURRENT|LOG|LOG\.old)$/;

/** The stores that this process has open. LevelDB must not be asked to open one again: it would release the first lock. */
const openFolders = new Set<string>();
const reopening = new WeakSet<Database>();

export async function openDatabase(directory: string, create: boolean): Promise<Database> {
  try {
    if (create) await mkdir(directory, { recursive: true, mode: OWNER_ONLY.folder });
    await checkFolder(directory, create);
    const folder = await realpath(directory);
    if (openFolders.has(folder)) throw locked(directory);
    const stopKeeping = keepPrivate(folder);
    const release = (): void => {
      stopKeeping();
      openFolders.delete(folder);
    };
    openFolders.add(folder);
    const database = new Level<string, string>(folder, { ...TUNING, createIfMissing: create });
    database.on('closed', () => reopening.has(database) || release());
    await database.open().catch((error: unknown) => {
      release();
      throw error;
    });
    return database;
  } catch (error) {
    throw explain(directory, error);
  }
}

/** Closes the database and opens it again, which is the only way to change LevelDB's tuning. */
export async function retune(database: Database, use: 'build' | 'epochs'): Promise<void> {
  reopening.add(database);
  await database.close().finally(() => reopening.delete(database));
  await database.open({ ...TUNING, ...(use === 'build' && BUILD_TUNING) });
}

/** Deletes a closed store's own files, also a damaged one's, and nothing else in the folder. */
export async function destroyDatabase(directory: string): Promise<void> {
  const names = (await listFiles(directory)).filter((name) => OWN_FILE.test(name));
  // CURRENT goes first: what an interruption leaves is then seen as damaged, not as a store with less in it.
  for (const name of ['CURRENT', ...names]) await rm(join(directory, name), { force: true });
}

export function missingStore(directory: string): CardgraphError {
  const message = `There is no store in ${directory}. Name one with --store, or make one with "cardgraph load".`;
  return new CardgraphError('store_missing', message);
}

async function checkFolder(directory: string, create: boolean): Promise<void> {
  const names = await listFiles(directory);
  if (names.includes('CURRENT')) return;
  // LevelDB would start afresh here, and delete those files.
  if (names.some((name) => DATA_FILE.test(name))) throw damaged(directory, 'it has data files but no file CURRENT');
  if (!create) throw missingStore(directory);
}

async function listFiles(directory: string): Promise<string[]> {
  return readdir(directory).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error;
  });
}
