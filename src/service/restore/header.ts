import { CardgraphError } from '../../errors.js';
import { headerRecord, progressRecord, type ChangelogHeader } from '../commit/changelog.js';
import type { Attempt, RestoreContext } from '../context.js';
import { changelogDamaged, REBUILD_ADVICE } from '../errors.js';
import { isRecreated, topicIdOf } from '../layout.js';
import { resolvePoint } from '../input/points.js';
import { logRangesOf } from '../positions.js';
import type { Checkpoint } from './store.js';
import type { WriteSet } from '../commit/write-set.js';

/** What the leader of a first start commits, in one transaction: every partition's origin and first input positions. */
export async function initialWriteSets({ kafka, job, layout, settings, logger }: Attempt): Promise<WriteSet[]> {
  const outputs = Object.values(job.topics.outputs).map((topic) => ({ topic }));
  const used = (await logRangesOf(kafka.admin, outputs)).find(({ highWatermark }) => highWatermark > 0);
  if (used !== undefined) {
    throw new CardgraphError(
      'changelog_lost',
      `${used.topic} has results, but ${job.topics.changelog} has no graph: it was recreated or emptied. ` +
        `Starting afresh would repeat those results. ${REBUILD_ADVICE}`,
    );
  }
  const origin: ChangelogHeader = {
    program: job.program.name,
    partitions: layout.partitions,
    inputs: job.inputs.map(({ topic }) => topic),
    outputs: outputs.map(({ topic }) => [topic, topicIdOf(layout, topic)]),
  };
  const starts = await resolvePoint(
    { admin: kafka.admin, logger },
    job.inputs,
    settings.from ?? 'earliest',
    'earliest',
  );
  return Array.from({ length: layout.partitions }, (_, partition) => {
    const positions = starts
      .filter((start) => start.partition % layout.partitions === partition)
      .map((start) => ({ ...start, topicId: topicIdOf(layout, start.topic) }));
    const progress = progressRecord({ epoch: 0, positions, deletions: 0, chunked: [], decision: null });
    const records = [headerRecord(origin), progress];
    return { partition, positions, writes: [{ topic: job.topics.changelog, partition, records }] };
  });
}

/** Fails, fatally, unless a restored partition is whole and was built by this job from and into these very topics. */
export function checkHeader(
  { job, layout }: RestoreContext,
  partition: number,
  { origin, progress }: Checkpoint,
): void {
  const { changelog } = job.topics;
  if (origin === null || progress === null) throw changelogDamaged(changelog, partition, 'its first records are gone');
  const refuse = (cause: string, advice = REBUILD_ADVICE): never => {
    throw new CardgraphError('changelog_mismatch', `${cause}. ${advice}`);
  };
  if (origin.program !== job.program.name)
    refuse(
      `${changelog} holds the graph of "${origin.program}", not of "${job.program.name}"`,
      'Use another --prefix.',
    );
  if (origin.partitions !== layout.partitions)
    refuse(`${changelog} had ${origin.partitions} partitions, and now has ${layout.partitions}`);
  const [known, given] = [origin.inputs.join(' and '), job.inputs.map(({ topic }) => topic).join(' and ')];
  if (known !== given)
    refuse(
      `The graph in ${changelog} is fed by ${known}, not by ${given}`,
      'Name those topics, or use a new --prefix.',
    );
  for (const [topic, id] of origin.outputs) {
    if (layout.topics.has(topic) && isRecreated(layout, topic, id))
      refuse(`${topic} was deleted and recreated, so it lacks the results that were written before`);
  }
}
