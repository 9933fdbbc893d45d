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
 * Each opening turns the last one's log into a file of level 0, and closing abandons a merge under way. A series of short
 * runs would so pile those files up without end, and every read looks into each.
 */
export async function awaitCompaction(database: Database): Promise<void> {
  for (let waitedMs = 0; waitedMs < MAX_WAIT_MS && isCompactionBehind(database); waitedMs += POLL_MS)
    await sleep(POLL_MS);
}
