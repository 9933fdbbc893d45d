import { readdirSync, statSync, watch } from 'node:fs';
import { join } from 'node:path';
import { OWNER_ONLY, trySetMode } from '../owner-only.js';

/** LevelDB's files, and those that the service leaves beside them. */
const STORE_FILE = /^(\d+\.(ldb|sst|log|dbtmp)|MANIFEST-\d+|CURRENT|LOCK|LOG|LOG\.old|SERVICE|EPOCH)$/;
/** Marks a folder that all users share, such as /tmp, even while it is empty. */
const STICKY = 0o1000;

/**
 * Keeps a store from other users, until the returned function is called. LevelDB makes its files by the umask, which a
 * library must not change. So a folder that holds only the store is closed to others, which covers later files too.
 * A folder that holds other things keeps its mode, and is watched for new files instead.
 */
export function keepPrivate(folder: string): () => void {
  const restrict = (name: string): boolean => STORE_FILE.test(name) && trySetMode(join(folder, name), OWNER_ONLY.file);
  const names = readdirSync(folder);
  const isDedicated = names.every((name) => STORE_FILE.test(name)) && (statSync(folder).mode & STICKY) === 0;
  const isClosed = isDedicated && trySetMode(folder, OWNER_ONLY.folder);
  names.forEach(restrict);
  const stopWatching = isClosed ? undefined : onNewFile(folder, restrict);
  return () => {
    stopWatching?.();
    bestEffort(() => readdirSync(folder).forEach(restrict));
  };
}

function onNewFile(folder: string, handle: (name: string) => void): () => void {
  const watcher = bestEffort(() => watch(folder, { persistent: false }));
  watcher?.on('change', (kind, name) => kind === 'rename' && bestEffort(() => handle(String(name))));
  watcher?.on('error', () => watcher.close());
  return () => watcher?.close();
}

/** A system that is out of watches, or a folder that was deleted, must not fail the store. The next open sets all modes. */
function bestEffort<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
