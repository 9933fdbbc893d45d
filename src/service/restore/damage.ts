/**
 * Tells whether the changelog still holds the whole graph. A partition's header is written before its graph, and Kafka
 * deletes records only from the front, so a partition that has its header has all that followed.
 */
import { CardgraphError } from '../../errors.js';
import { readLastProgress } from '../backfill/state.js';
import { isHeaderRecord } from '../commit/changelog.js';
import type { ReadContext } from '../context.js';
import { changelogDamaged, changelogLost, REWRITE_COMMAND } from '../errors.js';
import type { OwnTopics } from '../job.js';
import type { Admin, LogRange } from '../ports.js';
import { logRangesOf, positionAt } from '../positions.js';
import { readRange } from '../read-range.js';
import type { Checkpoint } from './store.js';

/** A header is nearly always among the first few records. */
const READER = { prefetchBytes: 2 ** 16 };

/** Why the graph cannot be restored from the changelog, or from these partitions of it; null if it can. */
export async function findDamage(
  context: ReadContext,
  topics: OwnTopics,
  partitions?: readonly number[],
): Promise<CardgraphError | null> {
  const { changelog } = topics;
  // The outputs come first: by the time that they have a record, every header can be read.
  const used = await findUsedOutput(context.kafka.admin, topics);
  const all = await context.kafka.admin.logRanges(changelog);
  const headless = await withoutHeader(context, partitions?.map((partition) => all[partition]!) ?? all);
  const cut = headless.find(({ logStart }) => logStart > 0);
  if (cut !== undefined) return recordsDeleted(cut);
  if (headless.length > 0) return used === undefined ? null : changelogLost(changelog, used);
  if ((await readLastProgress(context, { topics }))?.isRewriting !== true) return null;
  return new CardgraphError(
    'changelog_damaged',
    `The rewrite of ${changelog} has not finished. Wait for it or, if it has stopped, run "${REWRITE_COMMAND}" again.`,
  );
}

/** Like `findDamage`, but the damage is a fatal error. */
export async function requireIntact(...subject: Parameters<typeof findDamage>): Promise<void> {
  const damage = await findDamage(...subject);
  if (damage !== null) throw damage;
}

/** An output topic that has ever had a record. */
export async function findUsedOutput(admin: Admin, { outputs }: OwnTopics): Promise<string | undefined> {
  const topics = Object.values(outputs).map((topic) => ({ topic }));
  return (await logRangesOf(admin, topics)).find(({ highWatermark }) => highWatermark > 0)?.topic;
}

/** Checks a worker's changelog again and again. It reads records only at first, and when a log's start has moved. */
export class ChangelogWatch {
  private known: readonly LogRange[] | undefined;

  constructor(private readonly topics: OwnTopics) {}

  /** Fatal if the changelog has lost records, at its start or below the checkpoints of a store. */
  async check(context: ReadContext, stored: ReadonlyMap<number, Checkpoint> = new Map()): Promise<void> {
    const { known } = this;
    const ranges = await context.kafka.admin.logRanges(this.topics.changelog);
    if (ranges.some(({ partition, logStart }) => logStart !== known?.[partition]?.logStart))
      await requireIntact(context, this.topics);
    for (const { topic, partition, highWatermark } of ranges) {
      const reached = Math.max(stored.get(partition)?.offset ?? 0, known?.[partition]?.highWatermark ?? 0);
      if (highWatermark < reached)
        throw changelogDamaged(topic, partition, `it had ${reached} offsets, and now ends at ${highWatermark}`);
    }
    this.known = ranges;
  }
}

function recordsDeleted({ topic, partition, logStart }: LogRange): CardgraphError {
  return changelogDamaged(topic, partition, `its first ${logStart} offsets were deleted`);
}

async function withoutHeader(context: ReadContext, ranges: readonly LogRange[]): Promise<LogRange[]> {
  const headless = new Map(ranges.map((range) => [range.partition, range]));
  let from = ranges.map((range) => positionAt(range, range.logStart));
  const to = ranges.map((range) => positionAt(range, range.stableEnd));
  // A pass ends when it comes back to a partition whose header it has found. The next reads only the others.
  while (from.length > 0) {
    const reached = new Map(from.map((at) => [at.partition, at]));
    for await (const fetches of readRange(context, from, to, READER)) {
      const hasComeBack = fetches.some(({ partition }) => !headless.has(partition));
      for (const fetched of fetches) {
        reached.set(fetched.partition, positionAt(fetched, fetched.nextOffset));
        if (fetched.records.some(isHeaderRecord)) headless.delete(fetched.partition);
      }
      if (hasComeBack || headless.size === 0) break;
    }
    from = [...reached.values()].filter(({ partition, offset }) => offset < (headless.get(partition)?.stableEnd ?? 0));
  }
  return [...headless.values()];
}
