import { chmodSync } from 'node:fs';

/** The modes of what holds cards: only its owner may read it. */
export const OWNER_ONLY = { file: 0o600, folder: 0o700, umask: 0o077 } as const;

/** The file has gone, belongs to another user, or lies on a file system that has no modes. */
const NOT_OURS_TO_SET = ['ENOENT', 'EPERM', 'EACCES', 'EROFS', 'ENOTSUP', 'ENOSYS'];

/** Sets a mode where this process may, and says whether it did. */
export function trySetMode(path: string, mode: number): boolean {
  try {
    chmodSync(path, mode);
    return true;
  } catch (error) {
    if (NOT_OURS_TO_SET.includes((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw error;
  }
}
