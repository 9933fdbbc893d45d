import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.js';

/** From this many files in level 0, LevelDB merges them. */
const MERGE_TRIGGER = 4;
const POLL_MS = 20;
const MAX_WAIT_MS = 10_000;

export function isCompactionBehind(database: Database): boolean {
  const native = database as Database & { getProperty(name: string): string };
  return Number(native.getProperty('leveldb.num-files-at-level0')) >= MERGE_TRIGGER;
}

/**
 * Waits for LevelDB to compact level 0. Every run adds a file there, and closing abandons a compaction under way. So
 * without this wait, many short runs would pile up files, and every read has to look into each of them.
 */
export async function awaitCompaction(database: Database): Promise<void> {
  for (let waitedMs = 0; waitedMs < MAX_WAIT_MS && isCompactionBehind(database); waitedMs += POLL_MS)
    await sleep(POLL_MS);
}
