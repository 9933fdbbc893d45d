import type { Delivery } from './messages/mailbox.js';
import { SHARE, type Scratch } from './spill/scratch.js';
import { SuspendedVertices } from './spill/suspended-vertices.js';
import type { Texts } from './storage.js';
import type { VertexTable } from './vertex-table.js';
import { WorkingVertex } from './working-vertex.js';

/** How many vertices are suspended in one write. */
const VERTICES_PER_WRITE = 1024;

/** The vertices that an epoch has run. They are in its table, until that outgrows the budget and they are put aside. */
export class WorkingSet<State> {
  /** Those in the table, in the order in which they first ran. */
  private touched: WorkingVertex<State>[] = [];
  private suspended: SuspendedVertices | undefined;
  private readonly maxBytes: number;

  constructor(
    private readonly table: VertexTable<State>,
    private readonly scratch: Scratch | undefined,
  ) {
    this.maxBytes = SHARE.vertices * (scratch?.budgetBytes ?? Infinity);
  }

  get isFull(): boolean {
    return this.table.bytes > this.maxBytes;
  }

  /** Makes these recipients of a delivery ready to run. Returns a promise only if it has to wait. */
  read({ recipients, named }: Delivery<State>, start: number, end: number): void | Promise<void> {
    const { table } = this;
    const { storage, stats } = table.epoch;
    const missing: WorkingVertex<State>[] = [];
    for (let at = start; at < end; at++) {
      if (named !== table.named) recipients[at] = table.numberOf(named[recipients[at]!]!.id);
      const vertex = table.at(recipients[at]!);
      if (vertex.isTouched) continue;
      vertex.isTouched = true;
      this.touched.push(vertex);
      const suspended = this.suspended?.find(vertex.id);
      if (suspended !== undefined) {
        vertex.resume(suspended);
        continue;
      }
      stats.vertexReads++;
      if (!vertex.isRead) missing.push(vertex);
    }
    if (missing.length === 0) return;
    const take = (texts: Texts): void => missing.forEach((vertex, at) => vertex.setStored(texts[at]));
    const texts = storage.readMany(missing.map((vertex) => vertex.id));
    return Array.isArray(texts) ? take(texts) : texts.then(take);
  }

  /** Puts all vertices aside, has the mailboxes let go of their numbers, and empties the table. They come back as needed. */
  async evict(yieldTurn: () => Promise<void>): Promise<void> {
    const { touched } = this;
    this.suspended ??= new SuspendedVertices(this.scratch!);
    for (let at = 0; at < touched.length; at += VERTICES_PER_WRITE) {
      const some = touched.slice(at, at + VERTICES_PER_WRITE);
      this.suspended.put(some.map((vertex) => vertex.suspend())).forEach((entry, at) => (some[at]!.entry = entry));
      await yieldTurn();
    }
    this.table.epoch.router.spill();
    this.touched = [];
    this.table.clear();
  }

  /** Every vertex that has run, once. Those that were put aside come back one at a time, and stay out of the table. */
  all(): Iterable<WorkingVertex<State>> {
    return this.suspended === undefined ? this.touched : this.withSuspended(this.suspended);
  }

  private *withSuspended(all: SuspendedVertices): Generator<WorkingVertex<State>> {
    for (const vertex of this.touched) {
      if (vertex.entry !== undefined) all.drop(vertex.entry);
      yield vertex;
    }
    for (const suspended of all) {
      const vertex = new WorkingVertex(suspended.id, -1, this.table);
      vertex.resume(suspended);
      yield vertex;
    }
    // The table has counted the text of vertices that it does not hold.
    this.table.clear();
  }
}
