import { CardgraphError } from '../../errors.js';
import { refuseUnfinishedBackfill } from '../backfill/state.js';
import {
  ChangelogDecoder,
  headerRecord,
  isGraphRecord,
  progressRecord,
  type ChangelogHeader,
  type Progress,
} from '../commit/changelog.js';
import type { Attempt, ReadContext, RestoreContext } from '../context.js';
import { changelogDamaged, changelogLost, REBUILD_ADVICE } from '../errors.js';
import { isRecreated, topicIdOf, type TopicLayout } from '../layout.js';
import { resolvePoint } from '../input/points.js';
import type { Position } from '../ports.js';
import { positionAt } from '../positions.js';
import { findUsedOutput } from './damage.js';
import type { Checkpoint } from './store.js';
import type { WriteSet } from '../commit/write-set.js';
import type { ServedJob } from '../job.js';
import { checkTokenKey } from '../../store/token-key.js';
import { readRange } from '../read-range.js';

/** The write sets of a first start: each partition's header and first input offsets. The leader commits them as one. */
export async function initialWriteSets(attempt: Attempt): Promise<WriteSet[]> {
  const { kafka, job, layout, settings, logger } = attempt;
  await requireNoResults(attempt);
  const from = await resolvePoint({ admin: kafka.admin, logger }, job.inputs, settings.from ?? 'earliest', 'earliest');
  const starts = await kafka.admin.withLeaderEpochs(from);
  return Array.from({ length: layout.partitions }, (_, partition) => {
    const progress = initialProgress(layout, partition, starts);
    const records = [headerRecord(headerOf(attempt)), progressRecord(progress)];
    return { partition, positions: progress.positions, writes: [{ topic: job.topics.changelog, partition, records }] };
  });
}

/** Before a changelog is begun, the output topics must be empty too. Fatal if not. */
export async function requireNoResults({ kafka, job }: Pick<Attempt, 'kafka' | 'job'>): Promise<void> {
  const used = await findUsedOutput(kafka.admin, job.topics);
  if (used !== undefined) throw changelogLost(job.topics.changelog, used);
}

export function headerOf({ job, layout }: Pick<Attempt, 'job' | 'layout'>): ChangelogHeader {
  return {
    program: job.program.name,
    partitions: layout.partitions,
    inputs: job.inputs.map(({ topic }) => topic),
    outputs: Object.values(job.topics.outputs).map((topic) => [topic, topicIdOf(layout, topic)]),
    keyFingerprint: job.keyFingerprint,
  };
}

/** A partition's progress before its first epoch, which reads its share of the inputs from `starts`. */
export function initialProgress(layout: TopicLayout, partition: number, starts: readonly Position[]): Progress {
  const positions = starts
    .filter((start) => start.partition % layout.partitions === partition)
    .map((start) => ({ ...start, topicId: topicIdOf(layout, start.topic) }));
  return { epoch: 0, positions, deletions: 0, chunked: [], decision: null, migrated: 'all' };
}

/**
 * Reads the header of partition 0, or gives null if the prefix has not been begun. A backfill that has published nothing
 * may be begun again with other topics, so the header that holds is the last one before the graph.
 */
export async function readHeader(context: ReadContext, { topics }: ServedJob): Promise<ChangelogHeader | null> {
  const range = (await context.kafka.admin.logRanges(topics.changelog))[0]!;
  const decoder = new ChangelogDecoder(range, { origin: null, progress: null, deletions: 0 });
  const [start, end] = [positionAt(range, range.logStart), positionAt(range, range.stableEnd)];
  for await (const fetches of readRange(context, [start], [end])) {
    for (const record of fetches.flatMap(({ records }) => records)) {
      decoder.decode(record);
      const { origin, progress } = decoder.state;
      const mayBeginAgain = progress === null || typeof progress.backfill === 'object';
      // After a rewrite, what was left of the old changelog comes before the header.
      if (origin !== null && (isGraphRecord(record) || !mayBeginAgain)) return origin;
    }
  }
  return decoder.state.origin;
}

/** Refuses a job whose token key is not the prefix's. Another program's header is left for `checkHeader` to refuse. */
export function checkHeaderKey(job: ServedJob, header: ChangelogHeader | null): void {
  if (header?.program !== job.program.name) return;
  checkTokenKey(`The prefix ${job.prefix}`, '--prefix', header.keyFingerprint, job.keyFingerprint);
}

/** Checks that a restored partition has its header, and was built by this job with these topics. Fatal if not. */
export function checkHeader(
  { job, layout }: Pick<RestoreContext, 'job' | 'layout'>,
  partition: number,
  checkpoint: Checkpoint,
): void {
  const { changelog } = job.topics;
  const { origin: header, progress } = checkpoint;
  if (header === null || progress === null) throw changelogDamaged(changelog, partition, 'its first records are gone');
  refuseUnfinishedBackfill(job, progress);
  const refuse = (cause: string, advice = REBUILD_ADVICE): never => {
    throw new CardgraphError('changelog_mismatch', `${cause}. ${advice}`);
  };
  if (header.program !== job.program.name)
    refuse(
      `${changelog} holds the graph of "${header.program}", not of "${job.program.name}"`,
      'Use another --prefix.',
    );
  checkHeaderKey(job, header);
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
