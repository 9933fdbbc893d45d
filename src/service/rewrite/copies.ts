import { isDeepStrictEqual } from 'node:util';
import { CardgraphError } from '../../errors.js';
import type { GraphStore } from '../../store/graph-store.js';
import { readLastProgress } from '../backfill/state.js';
import type { ChangelogHeader, Progress } from '../commit/changelog.js';
import type { RestoreContext } from '../context.js';
import type { LogRange, Position } from '../ports.js';
import { findDamage } from '../restore/damage.js';
import { Restorer } from '../restore/restore.js';
import { followsOtherTopic, readCheckpoints, type Checkpoint } from '../restore/store.js';

export type RewriteContext = Omit<RestoreContext, 'store'>;

/** One partition of the graph, as a store holds it. */
export interface Copy {
  readonly partition: number;
  readonly store: GraphStore;
  readonly checkpoint: Checkpoint;
  readonly header: ChangelogHeader;
  readonly progress: Progress;
}

/** By partition, the latest copy in these stores, if there is one. */
export async function findCopies(stores: readonly GraphStore[]): Promise<Map<number, Copy>> {
  const copies: Copy[] = [];
  for (const store of stores) {
    for (const [partition, checkpoint] of await readCheckpoints(store)) {
      const { origin: header, progress, rebuildingSinceMs } = checkpoint;
      if (header !== null && progress !== null && rebuildingSinceMs === null)
        copies.push({ partition, store, checkpoint, header, progress });
    }
  }
  copies.sort((a, b) => a.progress.epoch - b.progress.epoch || +a.checkpoint.isWhole - +b.checkpoint.isWhole);
  return new Map(copies.map((copy) => [copy.partition, copy]));
}

/** Whether the copy has records that the changelog once had, and has lost from its end. */
export function isAhead({ layout, job }: RewriteContext, { store, checkpoint }: Copy, range: LogRange): boolean {
  return checkpoint.offset > range.highWatermark && !followsOtherTopic(store, job, layout);
}

/**
 * Gives a copy of each partition, after applying what is left of the changelog up to `ends`: a worker that was killed
 * may have committed more than it stored. A partition that no store has is restored, if the changelog has all of it.
 */
export async function completeCopies(
  context: RewriteContext,
  stores: readonly GraphStore[],
  ends: readonly Position[],
): Promise<Copy[]> {
  const { kafka, job, layout } = context;
  const found = await findCopies(stores);
  const ranges = await kafka.admin.logRanges(job.topics.changelog);
  const spare = stores.find((store) => !followsOtherTopic(store, job, layout));
  for (const end of ends) {
    const copy = found.get(end.partition);
    if (copy !== undefined) {
      if (await canCatchUp(context, copy, ranges[end.partition]!)) await restore(context, copy.store, end, copy);
    } else if (spare !== undefined && (await findDamage(context, job.topics, [end.partition])) === null)
      await restore(context, spare, end);
  }
  const copies = await findCopies(stores);
  const lacking = ranges.map(({ partition }) => partition).filter((partition) => !isComplete(copies.get(partition)));
  if (lacking.length === 0) return ranges.map(({ partition }) => copies.get(partition)!);
  throw new CardgraphError(
    'store_partial',
    `None of these stores has all of ${lacking.length === 1 ? 'partition' : 'partitions'} ${lacking.join(', ')}, so the ` +
      "changelog was not written. Name every worker's store, or rebuild from the input topics under a new --prefix.",
  );
}

function isComplete(copy: Copy | undefined): boolean {
  return copy !== undefined && copy.checkpoint.deletions === copy.progress.deletions;
}

/** A topic that is made again under a running worker gets its next commits, and the checkpoints then point into it. */
async function canCatchUp(context: RewriteContext, copy: Copy, { logStart, stableEnd }: LogRange): Promise<boolean> {
  const { job, layout } = context;
  const { offset } = copy.checkpoint;
  if (offset < logStart || offset >= stableEnd) return false;
  if (!followsOtherTopic(copy.store, job, layout)) return true;
  return isDeepStrictEqual(await readLastProgress(context, job, offset, copy.partition), copy.progress);
}

async function restore(context: RewriteContext, store: GraphStore, end: Position, copy?: Copy): Promise<void> {
  const restorer = new Restorer({ ...context, store });
  await restorer.begin(new Map(copy && [[end.partition, copy.checkpoint]]), [end]);
  await restorer.catchUp([end]);
  await restorer.end();
}
