import { ChangelogDecoder, type Progress } from '../commit/changelog.js';
import type { RestoreContext } from '../context.js';
import type { Position } from '../ports.js';
import { positionAt, Positions } from '../positions.js';
import type { Standbys } from '../standby/standbys.js';
import type { Plan } from './plan.js';

/** Keeps only standby copies, until a rebalance or until the end offsets are committed. */
export async function waitAsSpare(
  context: RestoreContext,
  standbys: Standbys,
  plan: Plan,
  endOffsets: readonly Position[] | null,
): Promise<void> {
  const { scope, monitor, logger } = context;
  monitor.enter('spare');
  logger.info(
    { standbys: plan.standbys },
    plan.target.partitions.length > 0
      ? 'Warming up before taking partitions'
      : 'Waiting as a spare: there are more workers than partitions',
  );
  standbys.start(context, plan);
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
