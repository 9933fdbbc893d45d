import { ChangelogDecoder, type Progress } from '../commit/changelog.js';
import type { RestoreContext } from '../context.js';
import type { Position } from '../ports.js';
import { positionAt, Positions } from '../positions.js';
import { dropPartitions } from '../restore/restore.js';

/** Empties the store of a spare worker, and waits for a rebalance or for the end offsets to be committed. */
export async function waitAsSpare(context: RestoreContext, endOffsets: readonly Position[] | null): Promise<void> {
  const { scope, layout, monitor, logger } = context;
  await dropPartitions(context, [...Array(layout.partitions).keys()]);
  monitor.enter('spare');
  logger.info('Waiting as a spare: there are more workers than partitions');
  await (endOffsets === null ? scope.until(() => false) : watchChangelog(context, endOffsets));
}

async function watchChangelog({ kafka, job, scope }: RestoreContext, endOffsets: readonly Position[]): Promise<void> {
  const ranges = await kafka.admin.logRanges(job.topics.changelog);
  const reader = scope.own(kafka.openReader(ranges.map((range) => positionAt(range, range.logStart))));
  const decoders = ranges.map((range) => new ChangelogDecoder(range, { origin: null, progress: null, deletions: 0 }));
  const hasReachedEnd = (): boolean => {
    const progress = decoders.map(({ state }) => state.progress);
    if (!isSettled(progress)) return false;
    return new Positions(progress.flatMap(({ positions }) => positions)).distanceTo(endOffsets) === 0;
  };
  while (!hasReachedEnd()) {
    for (const { partition, records } of await reader.poll(scope.signal)) {
      for (const record of records) decoders[partition]!.decode(record);
    }
    scope.signal.throwIfAborted();
  }
}

/** Whether every partition has committed its part in the last decided epoch, and none is beyond it. */
export function isSettled(progress: readonly (Progress | null)[]): progress is Progress[] {
  const [leader] = progress;
  if (!leader || !progress.every((other) => other !== null && other.epoch <= leader.epoch)) return false;
  return leader.decision?.writeSets.every(({ partition }) => progress[partition]!.epoch === leader.epoch) ?? true;
}
