import type { LogRange, TopicPartition } from '../service/ports.js';
import { nameOf } from '../service/positions.js';
import { byTopic, checkPartitions } from './partitions.js';
import type { Router } from './router.js';
import { READ_COMMITTED } from './wire/fetch.js';

const READ_UNCOMMITTED = 0;
const EARLIEST = -2;
export const LATEST = -1;

/** Each partition's first offset at or after `timestamp`, in order, or -1 if it has none. The caller retries. */
export async function listOffsets(
  router: Router,
  partitions: readonly TopicPartition[],
  timestamp: number,
  isolationLevel = READ_COMMITTED,
): Promise<number[]> {
  const offsets = new Map<string, number>();
  const asked = partitions.map(({ topic, partition }) => ({ topic, partition, timestamp }));
  await router.forEachLeader(asked, async (leader, led) => {
    const { responses } = await leader.call('ListOffsets', { isolationLevel, topics: byTopic(led) });
    for (const answer of checkPartitions(responses)) offsets.set(nameOf(answer), Number(answer.offset));
  });
  return partitions.map((partition) => offsets.get(nameOf(partition))!);
}

export async function listRanges(router: Router, partitions: readonly TopicPartition[]): Promise<LogRange[]> {
  // Asked in rising order, so that they stay in order while the log moves.
  const logStarts = await listOffsets(router, partitions, EARLIEST);
  const stableEnds = await listOffsets(router, partitions, LATEST);
  const highWatermarks = await listOffsets(router, partitions, LATEST, READ_UNCOMMITTED);
  return partitions.map(({ topic, partition }, index) => ({
    topic,
    partition,
    logStart: logStarts[index]!,
    stableEnd: stableEnds[index]!,
    highWatermark: highWatermarks[index]!,
  }));
}
