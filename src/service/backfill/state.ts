import { CardgraphError } from '../../errors.js';
import { ChangelogDecoder, type Progress } from '../commit/changelog.js';
import type { ReadContext } from '../context.js';
import type { ServedJob } from '../job.js';
import { positionAt } from '../positions.js';
import { readRange } from '../read-range.js';

const FIRST_TAIL_OFFSETS = 8;

/**
 * The last committed progress of a changelog partition, or null if there is none. Progress ends every transaction
 * that has more than a marker, so a short tail of the log nearly always holds it. `end` is by default the stable end.
 */
export async function readLastProgress(
  context: ReadContext,
  { topics }: Pick<ServedJob, 'topics'>,
  end?: number,
  partition = 0,
): Promise<Progress | null> {
  const range = (await context.kafka.admin.logRanges(topics.changelog))[partition]!;
  for (let to = end ?? range.stableEnd, length = FIRST_TAIL_OFFSETS; to > range.logStart; to -= length, length *= 8) {
    const decoder = new ChangelogDecoder(range, { origin: null, progress: null, deletions: 0 });
    const from = Math.max(range.logStart, to - length);
    for await (const fetches of readRange(context, [positionAt(range, from)], [positionAt(range, to)])) {
      for (const { records } of fetches) for (const record of records) decoder.decode(record);
    }
    if (decoder.state.progress !== null) return decoder.state.progress;
  }
  return null;
}

/** Fatal: the changelog then holds part of a graph. */
export function refuseUnfinishedBackfill({ prefix }: ServedJob, progress: Progress | null): void {
  if (typeof progress?.backfill !== 'object') return;
  throw new CardgraphError(
    'backfill_unfinished',
    `The backfill of the prefix ${prefix} has not finished. Wait for it or, if it has stopped, run "cardgraph backfill" again.`,
  );
}
