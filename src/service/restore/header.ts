import { CardgraphError } from '../../errors.js';
import { headerRecord, progressRecord, type ChangelogHeader } from '../commit/changelog.js';
import type { Attempt, RestoreContext } from '../context.js';
import { changelogDamaged, REBUILD_ADVICE } from '../errors.js';
import { isRecreated, topicIdOf } from '../layout.js';
import { resolvePoint } from '../input/points.js';
import { logRangesOf } from '../positions.js';
import type { Checkpoint } from './store.js';
import type { WriteSet } from '../commit/write-set.js';

/** The write sets of a first start: each partition's header and first input offsets. The leader commits them as one. */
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
  const header: ChangelogHeader = {
    program: job.program.name,
    partitions: layout.partitions,
    inputs: job.inputs.map(({ topic }) => topic),
    outputs: outputs.map(({ topic }) => [topic, topicIdOf(layout, topic)]),
  };
  const from = settings.from ?? 'earliest';
  const starts = await resolvePoint({ admin: kafka.admin, logger }, job.inputs, from, 'earliest');
  return Array.from({ length: layout.partitions }, (_, partition) => {
    const positions = starts
      .filter((start) => start.partition % layout.partitions === partition)
      .map((start) => ({ ...start, topicId: topicIdOf(layout, start.topic) }));
    const progress = progressRecord({
      epoch: 0,
      positions,
      deletions: 0,
      chunked: [],
      decision: null,
      migrated: 'all',
    });
    const records = [headerRecord(header), progress];
    return { partition, positions, writes: [{ topic: job.topics.changelog, partition, records }] };
  });
}

/** Checks that a restored partition has its header, and was built by this job with these topics. Fatal if not. */
export function checkHeader({ job, layout }: RestoreContext, partition: number, checkpoint: Checkpoint): void {
  const { changelog } = job.topics;
  const { origin: header, progress } = checkpoint;
  if (header === null || progress === null) throw changelogDamaged(changelog, partition, 'its first records are gone');
  const refuse = (cause: string, advice = REBUILD_ADVICE): never => {
    throw new CardgraphError('changelog_mismatch', `${cause}. ${advice}`);
  };
  if (header.program !== job.program.name)
    refuse(
      `${changelog} holds the graph of "${header.program}", not of "${job.program.name}"`,
      'Use another --prefix.',
    );
  if (header.partitions !== layout.partitions)
    refuse(`${changelog} had ${header.partitions} partitions, and now has ${layout.partitions}`);
  const [known, given] = [header.inputs.join(' and '), job.inputs.map(({ topic }) => topic).join(' and ')];
  if (known !== given)
    refuse(
      `The graph in ${changelog} is fed by ${known}, not by ${given}`,
      'Name those topics, or use a new --prefix.',
    );
  for (const [topic, id] of header.outputs) {
    if (layout.topics.has(topic) && isRecreated(layout, topic, id))
      refuse(`${topic} was deleted and recreated, so it lacks the results that were written before`);
  }
}
