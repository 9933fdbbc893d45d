import { BucketWriter, forEachRow, readUint32, writeUint32, type Bucket } from './buckets.js';
import { Flag, Head } from './event-rows.js';
import { sharedIntegers } from './shared-integers.js';
import { readInto, type Extent, type Spill } from '../spill.js';

/**
 * Gives each card its *group*: the lowest number among the cards that any event joins it to. A retracted transfer joins
 * too, so a group is one or more whole accounts, and no event reaches from one group into another. It is union-find.
 */
export function findGroups(cardCount: number, edges: Int32Array): Int32Array {
  const parents = sharedIntegers(cardCount);
  for (let card = 0; card < cardCount; card++) parents[card] = card;
  const find = (start: number): number => {
    let card = start;
    while (parents[card] !== card) card = parents[card] = parents[parents[card]!]!;
    return card;
  };
  for (let at = 0; at < edges.length; at += 2) {
    const a = find(edges[at]!);
    const b = find(edges[at + 1]!);
    parents[Math.max(a, b)] = Math.min(a, b);
  }
  // A parent is never higher than its card, so it already points at the group when its card's turn comes.
  for (let card = 0; card < cardCount; card++) parents[card] = parents[parents[card]!]!;
  return parents;
}

export interface GroupJob {
  readonly from: Spill;
  readonly buckets: readonly Bucket[];
  /** By bucket, the number of each row's card. */
  readonly numbers: ReadonlyMap<number, Extent>;
  readonly groups: Int32Array;
  readonly to: Spill;
  readonly bucketCount: number;
}

/** The third phase: it moves each event to the bucket of its group. The events of one card keep their order. */
export function group(job: GroupJob, claimed: Iterable<number>): Bucket[] {
  const { groups, bucketCount } = job;
  const rows = new BucketWriter(job.to, bucketCount);
  for (const bucket of claimed) {
    const extent = job.numbers.get(bucket)!;
    const numbers = new Int32Array(extent[1] / Int32Array.BYTES_PER_ELEMENT);
    readInto(job.from, extent, new Uint8Array(numbers.buffer));
    let row = 0;
    forEachRow(job.from, job.buckets[bucket]!, (bytes, start) => {
      const group = groups[numbers[row++]!]!;
      if (bytes[start + Head.Flags]! & Flag.Mention) return;
      const length = readUint32(bytes, start);
      const target = group % bucketCount;
      const at = rows.reserve(target, length);
      const { buffer } = rows;
      for (let byte = Head.Flags; byte < length; byte++) buffer[at + byte] = bytes[start + byte]!;
      writeUint32(buffer, at + Head.Key, (group - target) / bucketCount);
      rows.commit(target, at + length);
    });
  }
  return rows.finish();
}
