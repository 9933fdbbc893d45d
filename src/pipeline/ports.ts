import type { RejectedInput } from '../pregel/peers.js';
import type { Scratch } from '../pregel/spill/scratch.js';
import type { Spool } from '../pregel/spill/spool.js';
import type { Write } from '../pregel/storage.js';
import type { Checkpoints, Persist } from '../store/graph-store.js';
import type { DeadLetter } from './dead-letter.js';
import type { Counts } from './stats.js';

/** The items of one epoch. A source adds what its sink needs, such as input positions. */
export interface Batch<Item> {
  readonly items: readonly Item[];
}

export type ItemOf<Of> = Of extends Batch<infer Item> ? Item : never;

/** Asked for a batch only when there is room for one, which is the pipeline's backpressure. Ending it stops cleanly. */
export type Source<Of> = AsyncIterable<Of> | Iterable<Of>;

/**
 * Gives undefined for an item that says nothing, and a list for one that says more. It throws a `Rejection` for a bad
 * item, and `NotReady` for one that it cannot read yet.
 */
export type Decode<Item, Input> = (item: Item) => Input | Input[] | undefined;

/** A finite input, such as files or a range of topics, in the form that both the pipeline and a bulk build can read. */
export interface EventReader<Event, Of extends Batch<unknown> = Batch<unknown>> {
  /** Call it once. */
  batches(size: { readonly current: number }): Source<Of>;
  decode(this: void, item: ItemOf<Of>): ReturnType<Decode<unknown, Event>>;
  letterOf(batch: Of, rejection: RejectedInput): DeadLetter;
  /** From 0 to 1, or null if the input's size is not known. */
  shareRead(): number | null;
  /** What a store should remember once it holds the input up to this batch, or none of it yet, or all of it. */
  checkpointsAfter?(read: Of | 'nothing' | 'all'): Checkpoints;
}

export interface Sink<Of, Output> {
  /** Gets the epochs in order, one at a time. It makes their outputs durable, and then calls `persist`. */
  commit(epoch: ComputedEpoch<Of, Output>): Promise<void>;
}

export interface ComputedEpoch<Of, Output> {
  readonly batch: Of;
  readonly outputs: Spool<Output>;
  /** In the order of the batch, whose items their `index` names. */
  readonly rejections: readonly RejectedInput[];
  readonly writes: Spool<Write>;
  /** Holds what is too large for memory, until the sink's `commit` has ended. A store in memory has none. */
  readonly scratch: Scratch | undefined;
  readonly counts: Counts;
  readonly computeMs: number;
  /** Writes the epoch to the store. */
  readonly persist: Persist;
}
