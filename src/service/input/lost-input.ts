import { CardgraphError } from '../../errors.js';
import type { InputPosition } from '../commit/changelog.js';
import type { Attempt } from '../context.js';
import { isRecreated, topicIdOf } from '../layout.js';
import type { LogRange } from '../ports.js';
import { logRangesOf, nameOf, positionAt, Positions } from '../positions.js';
import type { Checkpoint } from '../restore/store.js';

export function storedPositions(checkpoints: ReadonlyMap<number, Checkpoint>): Positions<InputPosition> {
  return new Positions([...checkpoints.values()].flatMap(({ progress }) => progress!.positions));
}

/** Finds input partitions whose committed offset is gone, and where each resumes. Fatal without --skip-lost-input. */
export async function findLostInput(
  attempt: Attempt,
  checkpoints: ReadonlyMap<number, Checkpoint>,
): Promise<InputPosition[]> {
  const { kafka, job, layout, settings, logger } = attempt;
  const stored = storedPositions(checkpoints);
  const ranges = await logRangesOf(kafka.admin, job.inputs);
  return ranges.flatMap((range) => {
    if (!checkpoints.has(range.partition % layout.partitions)) return [];
    const cause = causeOfLoss(attempt, range, stored.get(range));
    if (cause === undefined) return [];
    if (!settings.skipLostInput) {
      throw new CardgraphError(
        'input_lost',
        `${cause}. To accept the loss and read on from offset ${range.logStart}, start once with --skip-lost-input, ` +
          'and send the lost events again if you have them. Or rebuild under a new --prefix.',
      );
    }
    logger.warn({ from: range.logStart }, `${cause}. Reading on, as --skip-lost-input allows`);
    return { ...positionAt(range, range.logStart), topicId: topicIdOf(layout, range.topic) };
  });
}

function causeOfLoss({ layout }: Attempt, range: LogRange, stored: InputPosition | undefined): string | undefined {
  const { offset = 0, topicId = null } = stored ?? {};
  if (isRecreated(layout, range.topic, topicId))
    return `${range.topic} was deleted and recreated, so the stored offsets mean nothing in it`;
  if (offset < range.logStart)
    return `Offsets ${offset} to ${range.logStart - 1} of ${nameOf(range)} were lost to retention before they were read`;
  if (offset > range.highWatermark)
    return `${nameOf(range)} was read up to offset ${offset} but now ends at ${range.highWatermark}: it was truncated or recreated`;
  return undefined;
}
