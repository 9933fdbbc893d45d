import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { messageOf, UsageError } from '../../errors.js';
import { parseLetter, type RecentLetters } from './causes.js';

const TAIL_BYTES = 2 * 2 ** 20;

/** The last letters in a file that `--dead-letters` has written. */
export async function lettersInFile(file: string): Promise<RecentLetters> {
  try {
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error('it is not a plain file');
    const start = Math.max(0, stats.size - TAIL_BYTES);
    // The tail may begin within a line, which then is no letter.
    const lines = (await text(createReadStream(file, { start }))).split('\n');
    const letters = lines.flatMap((line) => parseLetter(line, null) ?? []);
    if (letters.length === 0 && stats.size > 0) throw new Error('it is not what --dead-letters writes');
    return { letters, isWhole: start === 0 };
  } catch (cause) {
    throw new UsageError(`Cannot read dead letters from ${file}: ${messageOf(cause)}.`, { cause });
  }
}
