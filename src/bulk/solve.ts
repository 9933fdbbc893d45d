import { cardCodec } from '../cards/codec.js';
import { Rejection } from '../errors.js';
import { lowerBound } from '../lower-bound.js';
import { graphKey, withChecksum } from '../store/layout.js';
import { BucketWriter, forEachRow, readBucket, readUint32, sizeOf, type Bucket } from './buckets.js';
import { writeEntry } from './entries.js';
import { Head, readEventRow, type IndexedEvent } from './event-rows.js';
import { Members } from './members.js';
import { solveAccount } from './solve-account.js';
import type { Spill } from '../spill.js';

export interface SolveJob {
  readonly from: Spill;
  readonly buckets: readonly Bucket[];
  readonly to: Spill;
  readonly partitions: number;
  /** The first key of each range of the store but the first, in order. */
  readonly splitKeys: readonly string[];
  readonly eventCount: number;
}

export interface Solved {
  /** The store's entries, by range of keys. */
  readonly ranges: Bucket[];
  /** The letters of the events that a card rejected, by range of indexes. */
  readonly letters: Bucket[];
  readonly cards: number;
  readonly accounts: number;
}

const EVENTS_PER_LETTER_BUCKET = 2 ** 18;
/** A larger bucket has a huge account or a card with very many events. It is streamed, and solved as a whole. */
const MAX_SORTED_BYTES = 32 * 2 ** 20;
/** Groups are solved a few at a time: enough to share the overhead, and few enough that their objects die young. */
const EVENTS_AT_ONCE = 100;

/** The fourth phase: it applies each group's events, solves its accounts, and sorts their vertices into ranges of keys. */
export function solve(job: SolveJob, claimed: Iterable<number>): Solved {
  const solver = new Solver(job);
  for (const number of claimed) {
    const bucket = job.buckets[number]!;
    if (sizeOf(bucket) > MAX_SORTED_BYTES)
      forEachRow(job.from, bucket, (bytes, start) => solver.apply(readEventRow(bytes, start)));
    else solveByGroup(solver, readBucket(job.from, bucket));
    solver.flush();
  }
  const { ranges, letters, cards, accounts } = solver;
  return { ranges: ranges.finish(), letters: letters.finish(), cards, accounts };
}

function solveByGroup(solver: Solver, bytes: Buffer): void {
  const latin1 = bytes.toString('latin1');
  let pending = 0;
  let lastGroup = -1;
  for (const start of sortByGroup(bytes)) {
    const group = readUint32(bytes, start + Head.Key);
    if (++pending > EVENTS_AT_ONCE && group !== lastGroup) {
      solver.flush();
      pending = 0;
    }
    lastGroup = group;
    solver.apply(readEventRow(bytes, start, latin1));
  }
}

/** Where the rows start, group by group. It is a counting sort, so the rows of a group keep their order. */
function sortByGroup(bytes: Buffer): Int32Array {
  const starts: number[] = [];
  const groups: number[] = [];
  for (let start = 0; start < bytes.length; start += readUint32(bytes, start)) {
    starts.push(start);
    groups.push(readUint32(bytes, start + Head.Key));
  }
  const places = new Int32Array(groups.reduce((highest, group) => Math.max(highest, group), 0) + 2);
  for (const group of groups) places[group + 1]!++;
  for (let group = 1; group < places.length; group++) places[group]! += places[group - 1]!;
  const sorted = new Int32Array(starts.length);
  groups.forEach((group, row) => (sorted[places[group]!++] = starts[row]!));
  return sorted;
}

class Solver {
  readonly ranges: BucketWriter;
  readonly letters: BucketWriter;
  cards = 0;
  accounts = 0;
  private members: Members;

  constructor(private readonly job: SolveJob) {
    this.ranges = new BucketWriter(job.to, job.splitKeys.length + 1);
    this.letters = new BucketWriter(job.to, Math.ceil(job.eventCount / EVENTS_PER_LETTER_BUCKET));
    this.members = new Members(this.write);
  }

  apply(event: IndexedEvent): void {
    try {
      this.members.apply(event);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const letter = { ...(JSON.parse(event.letter!) as object), code: error.code, message: error.message };
      const bucket = Math.floor(event.index / EVENTS_PER_LETTER_BUCKET);
      writeEntry(this.letters, bucket, String(event.index), JSON.stringify(letter));
    }
  }

  /** Solves and writes what has been applied, which must be whole groups. */
  flush(): void {
    for (const account of this.members.accounts()) {
      solveAccount(account);
      for (const { id, state } of account) this.write(id, cardCodec.encode(state, id)!);
      this.cards += account.length;
      this.accounts++;
    }
    this.members = new Members(this.write);
  }

  private readonly write = (key: string, text: string): void => {
    const { partitions, splitKeys } = this.job;
    const diskKey = graphKey(key, partitions);
    const range = lowerBound(splitKeys, (splitKey) => splitKey <= diskKey);
    writeEntry(this.ranges, range, diskKey, withChecksum(key, text));
  };
}
