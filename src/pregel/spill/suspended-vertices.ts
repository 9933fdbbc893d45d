import { hashOf } from '../partition.js';
import type { Scratch } from './scratch.js';

/** A vertex that was put aside in the middle of an epoch. */
export interface Suspended {
  /** Its number among the suspended vertices, which it keeps when it is put aside again. */
  readonly entry: number;
  readonly id: string;
  /** Its text in the storage. */
  readonly stored: string | undefined;
  /** What the codec's `suspend` gave. */
  readonly state: string;
}

const FIRST_ENTRIES = 1024;
/** An entry is these numbers: the hash of its id, and where its latest record lies. A length of 0 marks it as dropped. */
const [HASH, OFFSET, LENGTH, FIELDS] = [0, 1, 2, 3];

/** The vertices that an epoch has put aside. They lie in its scratch file, and their index lies outside the heap. */
export class SuspendedVertices {
  private entries = new Float64Array(FIELDS * FIRST_ENTRIES);
  /** Open addressing. A slot holds an entry's number plus one, or 0. */
  private slots = new Uint32Array(2 * FIRST_ENTRIES);
  private size = 0;

  constructor(private readonly scratch: Scratch) {}

  find(id: string): Suspended | undefined {
    const { slots, entries } = this;
    const hash = hashOf(id);
    for (let slot = this.firstSlot(hash); slots[slot] !== 0; slot = (slot + 1) % slots.length) {
      const entry = slots[slot]! - 1;
      const found = entries[FIELDS * entry + HASH] === hash ? this.read(entry) : undefined;
      if (found?.id === id) return found;
    }
    return undefined;
  }

  /** Writes the vertices in one go, and gives their entries. One that was never suspended has no `entry` yet. */
  put(vertices: readonly (Omit<Suspended, 'entry'> & { readonly entry: number | undefined })[]): number[] {
    const records = vertices.map(({ id, stored, state }) => `${JSON.stringify([id, stored])}\n${state}`);
    let [offset] = this.scratch.append(Buffer.from(records.join('')));
    return vertices.map(({ id, entry = this.add(id) }, at) => {
      this.entries[FIELDS * entry + OFFSET] = offset;
      offset += this.entries[FIELDS * entry + LENGTH] = Buffer.byteLength(records[at]!);
      return entry;
    });
  }

  drop(entry: number): void {
    this.entries[FIELDS * entry + LENGTH] = 0;
  }

  /** Those that are not dropped, in the order in which they were first suspended. */
  *[Symbol.iterator](): Generator<Suspended> {
    for (let entry = 0; entry < this.size; entry++) {
      const suspended = this.read(entry);
      if (suspended !== undefined) yield suspended;
    }
  }

  private read(entry: number): Suspended | undefined {
    const length = this.entries[FIELDS * entry + LENGTH]!;
    if (length === 0) return undefined;
    const record = this.scratch.read([this.entries[FIELDS * entry + OFFSET]!, length]).toString();
    const headEnd = record.indexOf('\n');
    const [id, stored] = JSON.parse(record.slice(0, headEnd)) as [string, string | null];
    return { entry, id, stored: stored ?? undefined, state: record.slice(headEnd + 1) };
  }

  private add(id: string): number {
    if (FIELDS * this.size === this.entries.length) this.grow();
    this.entries[FIELDS * this.size + HASH] = hashOf(id);
    this.index(this.size);
    return this.size++;
  }

  private grow(): void {
    const larger = new Float64Array(2 * this.entries.length);
    larger.set(this.entries);
    this.entries = larger;
    this.slots = new Uint32Array(2 * this.slots.length);
    for (let entry = 0; entry < this.size; entry++) this.index(entry);
  }

  private index(entry: number): void {
    const { slots } = this;
    let slot = this.firstSlot(this.entries[FIELDS * entry + HASH]!);
    while (slots[slot] !== 0) slot = (slot + 1) % slots.length;
    slots[slot] = entry + 1;
  }

  /** The hash's low bits choose the partition, so one worker's ids are alike in them. Multiplying mixes the others in. */
  private firstSlot(hash: number): number {
    return Math.imul(hash, 0x9e3779b1) >>> (Math.clz32(this.slots.length) + 1);
  }
}
