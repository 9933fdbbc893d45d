import { getSystemErrorMap } from 'node:util';
import { CardgraphError, messageOf } from '../errors.js';

export function unreadable(file: string, cause: unknown): CardgraphError {
  if (cause instanceof CardgraphError) return cause;
  return new CardgraphError('file_unreadable', `Cannot read ${file}: ${reasonOf(cause)}.`, { cause });
}

export function unwritable(file: string, cause: unknown): CardgraphError {
  return new CardgraphError('file_unwritable', `Cannot write ${file}: ${reasonOf(cause)}.`, { cause });
}

function reasonOf(error: unknown): string {
  const { code, errno = 0, syscall } = error as NodeJS.ErrnoException;
  if (code === 'EISDIR') return 'it is a folder';
  return (syscall && getSystemErrorMap().get(errno)?.[1]) ?? messageOf(error);
}
