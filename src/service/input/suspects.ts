import type { Logger } from '../../logger.js';
import type { Position } from '../ports.js';
import { Positions } from '../positions.js';
import type { InputBatch, InputQueue } from './input-queue.js';
import { spell } from './rejected-records.js';

/** A line of text that outlives the process. It need not outlive the machine, and may be lost. */
export interface Note {
  read(): string;
  write(text: string): void;
}

/** The input of the epochs under way, and how often in a row epochs with some of it have failed. */
interface Failure {
  /** The records lie before these positions. */
  readonly ends: readonly Position[];
  readonly records: number;
  /** By the end of this worker's process. */
  readonly deaths: number;
  /** By the end of an attempt only. That is nearly always a rebalance, but may be the death of another worker. */
  readonly interruptions: number;
}

/** Narrowing is slow and casts suspicion, so it waits for more failures on one input than chance brings. */
const NARROW_FROM = { deaths: 2, interruptions: 10 };
/** Input that failed is tried again in up to this many epochs. So three steps single out one record of 100,000. */
const PARTS = 64;

/**
 * Finds the record that an epoch keeps failing on. Each batch is noted before it is tried. Input that keeps failing is
 * tried in smaller epochs, down to single records, which are logged first.
 */
export class Suspects {
  private underWay: InputBatch<unknown>[] = [];
  private noted: Failure | undefined;
  private isFirstAttempt = true;
  /** The last failure, until its input is committed. */
  private failure: Failure | undefined;
  private ends = new Positions();
  /** How many suspects are yet to be tried. It ends the narrowing where a recreated topic never reaches `ends`. */
  private left = 0;

  constructor(
    private readonly logger: Logger,
    private readonly note?: Note,
  ) {}

  /** While this holds, epochs must not overlap, or a failure would not tell which one caused it. */
  get isNarrowing(): boolean {
    const { failure } = this;
    return (
      failure !== undefined &&
      (failure.deaths >= NARROW_FROM.deaths || failure.interruptions >= NARROW_FROM.interruptions)
    );
  }

  /** Begins an attempt, which reads from these positions. What was under way before it has failed. */
  begin(from: readonly Position[]): void {
    const failed = this.isFirstAttempt ? parse(this.note?.read()) : this.noted;
    const kind = this.isFirstAttempt ? 'deaths' : 'interruptions';
    if (failed !== undefined) {
      const count = failed[kind] + 1;
      // A rebalance in the midst of narrowing says nothing against the part that it met.
      const input = this.isNarrowing && count < NARROW_FROM[kind] ? this.failure! : failed;
      this.failure = { ...input, [kind]: count };
    }
    this.isFirstAttempt = false;
    this.underWay = [];
    this.noted = undefined;

    const own = new Positions(from);
    this.ends = new Positions(this.failure?.ends.filter((end) => own.get(end) !== undefined));
    this.left = this.failure?.records ?? 0;
    this.acquit(from);
    if (!this.isNarrowing || this.failure!.records === 1) return;
    const { records, deaths, interruptions } = this.failure!;
    this.logger.warn(
      { records, deaths, interruptions },
      'An epoch keeps failing. Its records are tried again in smaller epochs',
    );
  }

  /** The next batch. While narrowing, it has either a few suspects or none. */
  take<Input>(queue: InputQueue<Input>): InputBatch<Input> {
    const first = this.failure && queue.first;
    const isSuspect = (record: Position): boolean => record.offset < this.ends.offsetOf(record);
    const hasSuspects = first !== undefined && isSuspect(first);
    const batch = this.isNarrowing
      ? queue.take((record, taken) =>
          hasSuspects ? isSuspect(record) && taken < this.failure!.records / PARTS : !isSuspect(record),
        )
      : queue.take();
    if (hasSuspects) this.left -= batch.items.length;
    this.underWay.push(batch);
    this.writeNote();
    if (this.isNarrowing && hasSuspects && batch.items.length === 1) this.name(first);
    return batch;
  }

  /** The oldest batch under way is committed. */
  committed(): void {
    const { positions } = this.underWay.shift()!;
    if (this.failure !== undefined) this.acquit(positions);
    this.writeNote();
  }

  private acquit(reached: readonly Position[]): void {
    for (const position of reached) if (position.offset >= this.ends.offsetOf(position)) this.ends.delete(position);
    if (this.ends.size === 0 || this.left <= 0) this.failure = undefined;
  }

  private name(record: Position): void {
    const { records, deaths, interruptions } = this.failure!;
    const failures = deaths + interruptions;
    const advice = `To send it to the dead letters, start with --reject ${spell(record)}`;
    if (records === 1) this.logger.error({ ...record, failures }, `The epoch of this record keeps failing. ${advice}`);
    else
      this.logger.warn(
        { ...record, failures },
        `This record was in an epoch that failed, and is tried alone. ${advice}`,
      );
  }

  private writeNote(): void {
    const records = this.underWay.reduce((sum, { items }) => sum + items.length, 0);
    const ends = this.underWay.flatMap(({ positions }) => positions);
    const isAgain = this.failure !== undefined && ends.some((end) => this.ends.get(end) !== undefined);
    const { deaths = 0, interruptions = 0 } = isAgain ? this.failure! : {};
    this.noted = records === 0 ? undefined : { ends, records, deaths, interruptions };
    this.note?.write(this.noted === undefined ? '' : JSON.stringify(this.noted));
  }
}

/** Undefined for a note that is empty or torn. */
function parse(text = ''): Failure | undefined {
  try {
    const failure = JSON.parse(text) as Failure;
    return Array.isArray(failure.ends) && failure.records > 0 && failure.deaths >= 0 ? failure : undefined;
  } catch {
    return undefined;
  }
}
