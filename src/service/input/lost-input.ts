import { CardgraphError } from '../../errors.js';
import type { InputPosition } from '../commit/changelog.js';
import type { Attempt } from '../context.js';
import { isRecreated, topicIdOf } from '../layout.js';
import type { LogRange, Position } from '../ports.js';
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
  const comparable = [...stored].filter(({ topic, topicId }) => !isRecreated(layout, topic, topicId));
  const cuts = new Positions(await kafka.admin.findCuts(comparable));
  const ranges = await logRangesOf(kafka.admin, job.inputs);
  return ranges.flatMap((range) => {
    if (!checkpoints.has(range.partition % layout.partitions)) return [];
    const cut = cuts.get(range);
    const cause = causeOfLoss(attempt, range, stored.get(range), cut);
    if (cause === undefined) return [];
    const from = cut && cut.offset >= range.logStart ? cut : positionAt(range, range.logStart);
    if (!settings.skipLostInput) {
      throw new CardgraphError(
        'input_lost',
        `${cause}. To accept the loss and read on from offset ${from.offset}, start once with --skip-lost-input, ` +
          'and send the lost events again if you have them. Or rebuild under a new --prefix.',
      );
    }
    logger.warn({ from: from.offset }, `${cause}. Reading on, as --skip-lost-input allows`);
    return { ...from, topicId: topicIdOf(layout, range.topic) };
  });
}

function causeOfLoss(
  { layout }: Attempt,
  range: LogRange,
  stored: InputPosition | undefined,
  cut: Position | undefined,
): string | undefined {
  const { offset = 0, topicId = null } = stored ?? {};
  if (isRecreated(layout, range.topic, topicId))
    return `${range.topic} was deleted and recreated, so the stored offsets mean nothing in it`;
  if (cut !== undefined)
    return `${nameOf(range)} was read up to offset ${offset}, but its log was then cut at ${cut.offset}, as an unclean leader election does`;
  if (offset < range.logStart)
    return `Offsets ${offset} to ${range.logStart - 1} of ${nameOf(range)} were lost to retention before they were read`;
  if (offset > range.highWatermark)
    return `${nameOf(range)} was read up to offset ${offset} but now ends at ${range.highWatermark}: it was truncated or recreated`;
  return undefined;
}
