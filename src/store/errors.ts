import { CardgraphError, messageOf } from '../errors.js';

export function damaged(directory: string, detail: string, cause?: unknown): CardgraphError {
  return new CardgraphError(
    'store_damaged',
    `The store in ${directory} is damaged: ${detail}. Restore it from a backup, or load its events into an empty folder.`,
    { cause },
  );
}

export function locked(directory: string, cause?: unknown): CardgraphError {
  return new CardgraphError(
    'store_locked',
    `The store in ${directory} is locked: it is already open. Stop the process that uses it, or name another --store.`,
    { cause },
  );
}

export function unfinished(directory: string): CardgraphError {
  return new CardgraphError(
    'store_partial',
    `The store in ${directory} was left in the middle of its first build. Run that command again.`,
  );
}

/** Says what a failure of LevelDB or of the file system means for the user. */
export function explain(directory: string, error: unknown): CardgraphError {
  if (error instanceof CardgraphError) return error;
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const code = (cause as { code?: unknown } | undefined)?.code;
  const detail = messageOf(cause);
  if (code === 'LEVEL_LOCKED' && /lock .*(temporarily unavailable|already held)|LockFile/i.test(detail)) {
    return locked(directory, cause);
  }
  if (/no space left|quota exceeded/i.test(detail)) {
    const message = `The disk that holds the store in ${directory} is full. Make room; what was committed is safe.`;
    return new CardgraphError('store_full', message, { cause });
  }
  if (code === 'LEVEL_CORRUPTION' || /(\.ldb|\.sst|MANIFEST-\d+): (No such file|Invalid argument)/.test(detail)) {
    return damaged(directory, detail, cause);
  }
  return new CardgraphError('store_failed', `The store in ${directory} cannot be used: ${detail}`, { cause });
}
