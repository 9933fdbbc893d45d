import { availableParallelism } from 'node:os';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import type { DeadLetter } from '../pipeline/dead-letter.js';
import type { EventReader } from '../pipeline/ports.js';
import { NO_COUNTS, type Counts } from '../pipeline/stats.js';
import { decodeBatch } from '../pipeline/steps.js';
import type { GraphStore } from '../store/graph-store.js';
import { graphKey } from '../store/layout.js';
import { mergeBuckets, sizeOf, type Bucket } from './buckets.js';
import { forEachEntry } from './entries.js';
import { findGroups } from './group.js';
import { Intake } from './intake.js';
import type { Interned } from './intern.js';
import { sharedIntegers } from './shared-integers.js';
import { clearSpill, closeSpill, openSpill, requireRoom, spilledBytes, type Spill } from '../spill.js';
import { runOnThreads } from './threads.js';

export type BuildPhase = 'reading' | 'interning' | 'grouping' | 'solving' | 'writing';

export interface BuildOptions {
  /** An empty one. */
  readonly store: GraphStore;
  /** The memory for rows between phases. What does not fit goes to disk. */
  readonly memoryBytes: number;
  /** Where it goes; by default the store's folder. */
  readonly spillDirectory?: string | undefined;
  /** By default one a core, or none for a small input. */
  readonly threads?: number | undefined;
  /** Gets each dead letter once. The order is the same in every build from the same input. */
  readonly reject: (letters: readonly DeadLetter[]) => Promise<void>;
  /** `share` is from 0 to 1, or null where the size of the input is not known. */
  readonly report: (phase: BuildPhase, share: number | null) => void;
}

/** Small enough for a processor's cache and for one batch of LevelDB. Past `MAX_BUCKETS`, buckets grow instead. */
const BUCKET_BYTES = 2 ** 21;
const MAX_BUCKETS = 4096;
const SAMPLES_PER_RANGE = 32;
const MAX_THREADS = 8;
/** Below this, starting threads takes longer than the work. */
const MIN_THREADED_EVENTS = 200_000;
const BATCH_SIZE = 1000;
/** Room is first checked after so many events, when their share of the input tells its size, and then at each doubling. */
const FIRST_ROOM_CHECK = 100_000;

/**
 * Builds a card store from all its events at once: read, intern the ids, group by account, solve each account, and write
 * each vertex once, in key order. It leaves the state that the live path would. docs/architecture.md has the phases.
 */
export class BulkBuild {
  readonly counts: Counts = { ...NO_COUNTS, epochs: 1 };
  /** Each phase reads one of these and writes the other. */
  private readonly spills: readonly [Spill, Spill];
  private readonly intake: Intake;
  private nextRoomCheck = FIRST_ROOM_CHECK;

  private constructor(private readonly options: BuildOptions) {
    const open = (): Spill => openSpill(options.spillDirectory ?? options.store.directory, options.memoryBytes / 2);
    this.spills = [open(), open()];
    this.intake = new Intake(this.spills[0]);
  }

  /** `work` calls `read` for each input and then `write`. The store stays marked as unfinished until its `endBuild`. */
  static async run<Result>(options: BuildOptions, work: (build: BulkBuild) => Promise<Result>): Promise<Result> {
    const build = new BulkBuild(options);
    return work(build).finally(() => build.spills.forEach(closeSpill));
  }

  async read(reader: EventReader<CardEvent>): Promise<void> {
    const bytesBefore = this.rowBytes;
    for await (const batch of reader.batches({ current: BATCH_SIZE })) {
      const decoded = await decodeBatch({ program: cardProgram, decode: reader.decode }, batch);
      const { inputs, itemIndexes, rejections } = decoded;
      let at = 0;
      const blankLetter = (): DeadLetter => reader.letterOf(batch, { index: itemIndexes[at]!, code: '', message: '' });
      for (; at < inputs.length; at++) this.intake.add(inputs[at]!, blankLetter);
      this.counts.events += decoded.events;
      await this.reject(rejections.map((rejection) => reader.letterOf(batch, rejection)));
      this.options.report('reading', reader.shareRead());
      if (this.intake.events < this.nextRoomCheck) continue;
      this.nextRoomCheck *= 2;
      this.checkRoom(bytesBefore + (this.rowBytes - bytesBefore) / (reader.shareRead() || 1));
    }
  }

  async write(): Promise<void> {
    const { store, report } = this.options;
    const [first, second] = this.spills;
    const byCard = this.intake.rows.finish();
    this.checkRoom(this.rowBytes);
    const { buckets, splitKeys } = await this.groupByAccount(byCard);
    clearSpill(first);

    const job = {
      from: second,
      buckets,
      to: first,
      partitions: store.partitions,
      splitKeys,
      eventCount: this.intake.events,
    };
    const solved = await runOnThreads(this.threads, 'solve', job, (share) => report('solving', share));
    clearSpill(second);
    for (const { cards, accounts } of solved) this.counts.emitted += cards + accounts;
    for (const bucket of mergeBuckets(solved.map(({ letters }) => letters)))
      await this.reject(readLetters(first, bucket));

    const ranges = mergeBuckets(solved.map((result) => result.ranges));
    requireRoom(store.directory, sizeOf(ranges.flat()));
    await store.build(
      ranges.map((range, at) => (put) => {
        report('writing', at / ranges.length);
        forEachEntry(first, range, put);
      }),
    );
    clearSpill(first);
  }

  private get rowBytes(): number {
    return this.intake.rows.bytes;
  }

  private get threads(): number {
    const usual = this.intake.events < MIN_THREADED_EVENTS ? 0 : Math.min(availableParallelism(), MAX_THREADS);
    return this.options.threads ?? usual;
  }

  /** Also chooses the keys that cut the store into ranges, from a sample of the ids. */
  private async groupByAccount(buckets: readonly Bucket[]): Promise<{ buckets: Bucket[]; splitKeys: string[] }> {
    const { store, report } = this.options;
    const [from, to] = this.spills;
    const bucketCount = Math.min(Math.ceil(this.rowBytes / BUCKET_BYTES) || 1, MAX_BUCKETS);
    const { numbers, samples, groups } = await this.intern(buckets, bucketCount);
    const job = { from, buckets, numbers, groups, to, bucketCount };
    const grouped = await runOnThreads(this.threads, 'group', job, (share) => report('grouping', share));
    const keys = samples.map((id) => graphKey(id, store.partitions)).sort();
    const step = Math.ceil(keys.length / bucketCount);
    return { buckets: mergeBuckets(grouped), splitKeys: keys.filter((_, at) => at > 0 && at % step === 0) };
  }

  private async intern(buckets: readonly Bucket[], rangeCount: number): Promise<Interning> {
    const { intake, options } = this;
    const sampleStep = Math.ceil((intake.events + 1) / (rangeCount * SAMPLES_PER_RANGE));
    const [cardCount, edges] = [sharedIntegers(1), sharedIntegers(2 * intake.edges)];
    const job = { spill: this.spills[0], buckets, cardCount, edges, sampleStep };
    const results = await runOnThreads(this.threads, 'intern', job, (share) => options.report('interning', share));
    return {
      numbers: new Map(results.flatMap(({ numbers }) => [...numbers])),
      samples: results.flatMap(({ samples }) => samples),
      groups: findGroups(cardCount[0]!, edges),
    };
  }

  /** Both spills and the store each come to about the size of the events' rows, and two of the three exist at a time. */
  private checkRoom(rowBytes: number): void {
    const { store, memoryBytes, spillDirectory } = this.options;
    const [spill] = this.spills;
    const spillBytes = Math.max(0, 2 * rowBytes - memoryBytes) - spilledBytes(spill);
    requireRoom(spill.directory, spillBytes);
    requireRoom(store.directory, spillDirectory === undefined ? Math.max(rowBytes, spillBytes) : rowBytes);
  }

  private async reject(letters: readonly DeadLetter[]): Promise<void> {
    this.counts.rejected += letters.length;
    if (letters.length > 0) await this.options.reject(letters);
  }
}

interface Interning extends Interned {
  readonly groups: Int32Array;
}

function readLetters(spill: Spill, bucket: Bucket): DeadLetter[] {
  const letters: [index: number, letter: DeadLetter][] = [];
  forEachEntry(spill, bucket, (index, text) => letters.push([Number(index), JSON.parse(text) as DeadLetter]));
  return letters.sort(([a], [b]) => a - b).map(([, letter]) => letter);
}
