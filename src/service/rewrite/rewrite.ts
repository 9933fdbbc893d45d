import { CardgraphError } from '../../errors.js';
import type { GraphStore } from '../../store/graph-store.js';
import { readLastProgress } from '../backfill/state.js';
import { BulkWriter } from '../commit/bulk-writer.js';
import { headerRecord, MARKER, progressRecord, type Progress } from '../commit/changelog.js';
import { changelogOnly } from '../commit/write-set.js';
import { Writer } from '../commit/writer.js';
import type { Position } from '../ports.js';
import { findDamage, requireIntact } from '../restore/damage.js';
import { checkHeader } from '../restore/header.js';
import { checkOwnStore, encodeCheckpoints, feedOf, readCheckpoints } from '../restore/store.js';
import { completeCopies, findCopies, isAhead, type Copy, type RewriteContext } from './copies.js';
import { requireCurrent, type ResultsOf } from './staleness.js';

const ENTRIES_PER_TRANSACTION = 10_000;
const LOG_INTERVAL_MS = 2000;

/**
 * Writes a damaged changelog anew from the workers' stores, after whatever is left of it: a header, the graph, and the
 * progress that the stores have. Workers refuse it until the last commit, so a run that is cut short is simply made again.
 * Gives the number of vertices and pages written, or null if the changelog is intact.
 */
export async function rewriteChangelog(
  context: RewriteContext,
  stores: readonly GraphStore[],
  resultsOf: ResultsOf,
): Promise<number | null> {
  const { job, layout, settings } = context;
  for (const store of stores) checkOwnStore(store, job, layout);
  await refuseLostEnd(context, stores);
  if ((await findDamage(context, job.topics)) === null) return null;

  const partitions = [...Array(layout.partitions).keys()];
  const writer = await Writer.fence({ ...context, partitions });
  const markers = await writer.commit(partitions.map((partition) => changelogOnly(job, partition, MARKER)));
  const copies = await completeCopies(context, stores, markers);
  // Nothing is tokenised here, so the key is not needed. It must only be the same throughout.
  const keyed = { layout, job: { ...job, keyFingerprint: copies[0]!.header.keyFingerprint } };
  for (const { partition, checkpoint } of copies) checkHeader(keyed, partition, checkpoint);
  await requireCurrent(context, copies, resultsOf);

  const progress = copies.map((copy) => copy.progress);
  progress[0] = { ...progress[0]!, isRewriting: true };
  await writer.commit(
    copies.map(({ partition, header }) =>
      changelogOnly(job, partition, headerRecord(header), progressRecord(progress[partition]!)),
    ),
  );
  const bulk = new BulkWriter({ job, layout, writer }, progress, settings.batchSize ?? ENTRIES_PER_TRANSACTION);
  const entries = await writeGraph(context, copies, bulk);
  const ends = await bulk.finish();

  // The stores come before the last commit, since a second run leaves a finished changelog alone.
  progress[0] = { ...progress[0], isRewriting: undefined };
  for (const store of stores) await repoint(context, store, { copies, progress, ends });
  await writer.commit([changelogOnly(job, 0, progressRecord(progress[0]))]);
  await requireIntact(context, job.topics);
  return entries;
}

/** The start of such a log may hold keys whose tombstones were in the part that is lost. */
async function refuseLostEnd(context: RewriteContext, stores: readonly GraphStore[]): Promise<void> {
  const { kafka, job } = context;
  const copies = await findCopies(stores);
  for (const range of await kafka.admin.logRanges(job.topics.changelog)) {
    const copy = copies.get(range.partition);
    if (copy === undefined || !isAhead(context, copy, range)) continue;
    if ((await readLastProgress(context, job, undefined, range.partition)) === null) continue;
    throw new CardgraphError(
      'changelog_damaged',
      `Partition ${range.partition} of ${range.topic} has lost its last records, and cannot be mended in place. ` +
        'Delete that topic, run "cardgraph topics create", and then run this command again.',
    );
  }
}

async function writeGraph(context: RewriteContext, copies: readonly Copy[], bulk: BulkWriter): Promise<number> {
  const { logger, clock } = context;
  let [entries, loggedMs] = [0, -Infinity];
  for (const { store, partition } of copies) {
    for await (const chunk of store.committed.entries(partition)) {
      if (clock.nowMs() - loggedMs >= LOG_INTERVAL_MS) {
        loggedMs = clock.nowMs();
        logger.info({ partition, entries }, 'Writing the changelog');
      }
      for (const [key, value] of chunk) {
        bulk.draftFor(partition, value).graph.push({ key, value });
        if (bulk.isFull) await bulk.commit();
      }
      entries += chunk.length;
    }
  }
  return entries;
}

interface Written {
  readonly copies: readonly Copy[];
  readonly progress: readonly Progress[];
  readonly ends: readonly Position[];
}

/** Lets a store go on from the end of the new changelog, without its copies that another store's have replaced. */
async function repoint({ job, layout }: RewriteContext, store: GraphStore, written: Written): Promise<void> {
  const { copies, progress, ends } = written;
  for (const partition of (await readCheckpoints(store)).keys())
    if (copies[partition]!.store !== store) await store.dropPartition(partition);
  const checkpoints = ends
    .filter(({ partition }) => copies[partition]!.store === store)
    .map(({ partition, offset }) => {
      const { checkpoint } = copies[partition]!;
      return [partition, { ...checkpoint, offset, progress: progress[partition]!, isWhole: true }] as const;
    });
  await store.restore([], encodeCheckpoints(checkpoints));
  await store.setFeed(feedOf(job, layout));
}
