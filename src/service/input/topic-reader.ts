import TinyQueue from 'tinyqueue';
import type { EventReader } from '../../pipeline/ports.js';
import type { ReadContext } from '../context.js';
import type { InputTopic } from '../job.js';
import type { Fetched, Position } from '../ports.js';
import { Positions } from '../positions.js';
import { readRange } from '../read-range.js';
import { deadLetterOf, decodeItem, InputQueue, type InputBatch } from './input-queue.js';

/** All partitions share this much for fetching ahead, but each gets at least `MIN_PREFETCH_BYTES`. */
const PREFETCH_BYTES = 16 * 2 ** 20;
const MIN_PREFETCH_BYTES = 2 ** 16;
/** Where timestamps alternate, each record is a run of its own, and a queue of very many is slow to take from. */
const MAX_RUNS_AT_ONCE = 500;

/** A range of the input topics as one input. */
export function topicReader<Input>(
  context: ReadContext,
  inputs: readonly InputTopic<Input>[],
  from: readonly Position[],
  to: readonly Position[],
): EventReader<Input, InputBatch<Input>> {
  const reached = new Positions(from);
  const total = reached.distanceTo(to);
  return {
    async *batches(size) {
      const queue = new InputQueue(inputs, from, size);
      const take = (): InputBatch<Input> => {
        const batch = queue.take();
        reached.setAll(batch.positions);
        return batch;
      };
      for await (const runs of mergeByTime(context, from, to)) {
        queue.add(runs);
        while (queue.isFull) yield take();
      }
      while (!queue.isEmpty) yield take();
    },
    decode: decodeItem,
    letterOf: deadLetterOf,
    shareRead: () => 1 - reached.distanceTo(to) / (total || 1),
  };
}

/** One partition's next records. */
interface Head {
  /** Breaks ties, so that the merge is the same each time. */
  readonly rank: number;
  readonly fetches: AsyncGenerator<Fetched>;
  fetched: Fetched;
  next: number;
}

/**
 * Interleaves the partitions by the records' timestamps, as Kafka Streams does. History is then read about as it happened:
 * an erasure comes after the card's earlier balances, although they are on another topic.
 */
async function* mergeByTime(
  context: ReadContext,
  from: readonly Position[],
  to: readonly Position[],
): AsyncGenerator<Fetched[]> {
  const prefetchBytes = Math.max(MIN_PREFETCH_BYTES, Math.floor(PREFETCH_BYTES / from.length));
  async function* fetchesOf(start: Position): AsyncGenerator<Fetched> {
    for await (const fetches of readRange(context, [start], to, { prefetchBytes })) yield* fetches;
  }
  const heads = new TinyQueue<Head>([], compareHeads);
  const refill = async (rank: number, fetches: Head['fetches']): Promise<void> => {
    const next = await fetches.next();
    if (!next.done) heads.push({ rank, fetches, fetched: next.value, next: 0 });
  };
  await Promise.all(from.map((start, rank) => refill(rank, fetchesOf(start))));

  const runs: Fetched[] = [];
  for (let head = heads.pop(); head !== undefined; head = heads.pop()) {
    const { fetched, next: first } = head;
    const { records } = fetched;
    const rival = heads.peek();
    do head.next++;
    while (head.next < records.length && (rival === undefined || compareHeads(head, rival) < 0));
    const nextOffset = records[head.next]?.offset ?? fetched.nextOffset;
    runs.push({ ...fetched, records: records.slice(first, head.next), nextOffset });
    const isUsedUp = head.next >= records.length;
    if (isUsedUp || runs.length === MAX_RUNS_AT_ONCE) yield runs.splice(0);
    if (isUsedUp) await refill(head.rank, head.fetches);
    else heads.push(head);
  }
}

/** A fetch without records comes first, since it only moves its position. */
function compareHeads(a: Head, b: Head): number {
  const timeOf = ({ fetched, next }: Head): number => fetched.records[next]?.timestampMs ?? Number.MIN_SAFE_INTEGER;
  return timeOf(a) - timeOf(b) || a.rank - b.rank;
}
