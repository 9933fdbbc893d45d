import { CardgraphError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import { headerRecord, MARKER, progressRecord, type BackfillState, type Progress } from '../commit/changelog.js';
import { changelogOnly } from '../commit/write-set.js';
import { Writer } from '../commit/writer.js';
import type { ReadContext } from '../context.js';
import { resolvePoint, type Point } from '../input/points.js';
import { transactionalIdOf, type ServedJob } from '../job.js';
import { isRecreated, topicIdOf, type TopicLayout } from '../layout.js';
import { headerOf, initialProgress, requireNoResults } from '../restore/header.js';
import { readLastProgress } from './state.js';

export interface BackfillContext extends ReadContext {
  readonly job: ServedJob;
  readonly layout: TopicLayout;
  readonly logger: Logger;
}

/** A backfill that has the changelog to itself. */
export interface Backfill extends BackfillContext {
  readonly writer: Writer;
  readonly state: BackfillState;
}

/** Fails for a prefix that has been served. It only reads, so it disturbs no worker. */
export async function isBackfillFinished(context: BackfillContext): Promise<boolean> {
  return stateIn(context, await readLastProgress(context, context.job)) === 'finished';
}

/**
 * Marks the changelog as being backfilled, or takes over from an earlier run. It writes under the transactional id of
 * partition 0, so of two backfills, or of a backfill and a worker that start together, one fences the other.
 * Gives null if an earlier run turns out to have finished.
 */
export async function beginBackfill(
  context: BackfillContext,
  { from, transactionTimeoutMs }: { readonly from?: Point | undefined; readonly transactionTimeoutMs: number },
): Promise<Backfill | null> {
  const { kafka, job, layout, scope, logger } = context;
  const writer = new Writer(
    job,
    scope.own(await kafka.openWriter(transactionalIdOf(job.prefix, 0), { transactionTimeoutMs })),
  );
  const [marker] = await writer.commit([changelogOnly(job, 0, MARKER)]);
  const earlier = stateIn(context, await readLastProgress(context, job, marker!.offset));
  if (earlier === 'finished') return null;
  if (earlier !== null && earlier.published > 0) {
    checkSameInputs(layout, earlier);
    logger.info({ published: earlier.published }, 'Finishing an earlier backfill. What it published is not repeated');
    return { ...context, writer, state: earlier };
  }

  // Nothing is published yet, so this run is free to take other files, options and offsets.
  if (earlier === null) await requireNoResults(context);
  const resolve = (point: Point): ReturnType<typeof resolvePoint> =>
    resolvePoint({ admin: kafka.admin, logger }, job.inputs, point, 'earliest');
  const starts = await resolve(from ?? 'earliest');
  const ends = await kafka.admin.withLeaderEpochs(await resolve('latest'));
  const to = ends.map((end) => ({ ...end, topicId: topicIdOf(layout, end.topic) }));
  const state = { from: starts, to, published: 0, digest: '' };
  const header = headerRecord(headerOf(context));
  await writer.commit(
    backfillProgress(layout, state).map((progress, partition) =>
      changelogOnly(job, partition, header, progressRecord(progress)),
    ),
  );
  return { ...context, writer, state };
}

/** Each partition's progress at the start. Its input positions are already those from which the service will go on. */
export function backfillProgress(layout: TopicLayout, state: BackfillState): Progress[] {
  return Array.from({ length: layout.partitions }, (_, partition) => ({
    ...initialProgress(layout, partition, state.to),
    ...(partition === 0 && { backfill: state }),
  }));
}

function stateIn({ job }: BackfillContext, progress: Progress | null): BackfillState | 'finished' | null {
  if (progress === null) return null;
  if (progress.backfill !== undefined) return progress.backfill;
  throw new CardgraphError(
    'prefix_served',
    `The prefix ${job.prefix} has been served, and a backfill can only start a new one. Name another --prefix, ` +
      'or send the files to this one with "cardgraph publish".',
  );
}

function checkSameInputs(layout: TopicLayout, { to }: BackfillState): void {
  const other = to.find(({ topic, topicId }) => !layout.topics.has(topic) || isRecreated(layout, topic, topicId));
  if (other === undefined) return;
  throw new CardgraphError(
    'backfill_changed',
    `The unfinished backfill read ${other.topic}, which this run does not name, or which was since recreated. ` +
      'Name the same topics, or start again under a new --prefix.',
  );
}
