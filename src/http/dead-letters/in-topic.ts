import type { KafkaPorts } from '../../service/ports.js';
import { positionAt } from '../../service/positions.js';
import { readRange, withReadContext } from '../../service/read-range.js';
import { parseLetter, type RecentLetter, type RecentLetters } from './causes.js';

/** A transaction's marker takes an offset too, so this is 250 to 500 letters. */
const OFFSETS_PER_PARTITION = 500;
const STALL_TIMEOUT_MS = 10_000;

/** The last letters of each partition. The topic has those of all workers, of earlier runs and of a backfill. */
export async function lettersInTopic(kafka: KafkaPorts, topic: string): Promise<RecentLetters> {
  const ranges = await kafka.admin.logRanges(topic);
  const from = ranges.map((log) => positionAt(log, Math.max(log.logStart, log.stableEnd - OFFSETS_PER_PARTITION)));
  const to = ranges.map((log) => positionAt(log, log.stableEnd));
  const letters: RecentLetter[] = [];
  await withReadContext(kafka, async (context) => {
    for await (const fetches of readRange({ ...context, stallTimeoutMs: STALL_TIMEOUT_MS }, from, to)) {
      for (const { value, timestampMs } of fetches.flatMap(({ records }) => records)) {
        const letter = parseLetter(value?.toString() ?? '', timestampMs);
        if (letter !== null) letters.push(letter);
      }
    }
  });
  const isWhole = ranges.every(({ logStart }, at) => from[at]!.offset === logStart);
  return { letters: letters.sort((a, b) => a.atMs! - b.atMs!), isWhole };
}
