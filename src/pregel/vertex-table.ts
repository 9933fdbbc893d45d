import { IdNumbers } from './id-numbers.js';
import type { Numbering } from './messages/mailbox.js';
import { keep } from './prefetch.js';
import type { Codec } from './program.js';
import type { DecodedVertices } from './storage.js';
import { WorkingVertex, type EpochContext, type TableContext } from './working-vertex.js';

/** Roughly what a decoded vertex takes on the heap: this much, and more for each character of its text and pages. */
const BYTES_PER_VERTEX = 700;
const BYTES_PER_CHARACTER = 4;

export const PREFETCHED_VERTICES = 64;

/**
 * The vertices in memory. Each id gets a dense number when it is first named, by which mailboxes and lists of neighbours
 * know it. No number leaves the process or decides an order, so an epoch does the same with an old table as with a new one.
 */
export class VertexTable<State> implements DecodedVertices, Numbering, TableContext<State> {
  epoch!: EpochContext<State>;
  characters = 0;
  named: WorkingVertex<State>[] = [];
  readonly spares: Int32Array[] = [];
  private numbers = new IdNumbers();

  constructor(readonly codec: Codec<State>) {}

  get size(): number {
    return this.named.length;
  }

  get bytes(): number {
    return BYTES_PER_VERTEX * this.size + BYTES_PER_CHARACTER * this.characters;
  }

  at(number: number): WorkingVertex<State> {
    return this.named[number]!;
  }

  numberOf(id: string): number {
    const number = this.numbers.numberOf(id);
    this.nameNew();
    return number;
  }

  numberAll(targets: (string | number)[]): number[] {
    this.numbers.numberAll(targets);
    this.nameNew();
    return targets as number[];
  }

  /** Brings the states of the next few of these vertices into the processor's cache. */
  prefetch(numbers: readonly number[], start: number): void {
    const { codec, named } = this;
    if (codec.touch === undefined) return;
    const end = Math.min(start + PREFETCHED_VERTICES, numbers.length);
    let sum = 0;
    for (let at = start; at < end; at++) {
      const state = named[numbers[at]!]?.state;
      if (state !== undefined) sum += codec.touch(state);
    }
    keep(sum);
  }

  /** Forgets all vertices. Their numbers then hold only for the old `named`. */
  clear(): void {
    this.named = [];
    this.numbers = new IdNumbers();
    this.characters = 0;
  }

  private nameNew(): void {
    const { named } = this;
    const { ids } = this.numbers;
    while (named.length < ids.length) named.push(new WorkingVertex(ids[named.length]!, named.length, this));
  }
}
