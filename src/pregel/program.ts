import type { Placement } from './partition.js';
import type { Pages } from './storage.js';

/**
 * A graph computation. It sees one vertex at a time and reaches others only by messages, so it runs unchanged on any
 * number of workers. Inputs, messages and aggregates must survive JSON, and must not be changed once sent.
 */
export interface Program<State, Input, Output = unknown> {
  /** Kept with the stored graph, so that no other program opens it. */
  readonly name: string;
  readonly codec: Codec<State>;
  /** `partitionOf` by default. The program's store must be opened with it too. */
  readonly placement?: Placement | undefined;
  /** The vertex that an input is for. */
  targetOf(input: Input): string;
  /** How many events an input stands for in the statistics, if that can be more than one. */
  eventsIn?(input: Input): number;
  /**
   * Takes one input, in arrival order. `index` is its place among its worker's inputs of this epoch. To reject it, throw a
   * `Rejection` before changing anything.
   */
  apply(vertex: Vertex<State>, input: Input, index: number): void;
  /** Runs once a vertex has taken all its inputs of an epoch. */
  applied?(vertex: Vertex<State>): void;
  readonly stages: Stages<State>;
  /** How many supersteps only prepare the graph. Error messages number the supersteps from the one after them. */
  readonly setupSupersteps?: number;
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** Emits the results that changed. Runs after the last superstep, for each vertex whose stored form changed. */
  publish(vertex: SettledVertex<State>, emit: (output: Output) => void): void;
  /** Emits those results of a stored vertex that a release with an older format would have emitted differently. */
  migrateResults?(vertex: Pick<SettledVertex<State>, 'id' | 'state'>, emit: (output: Output) => void): void;
}

/**
 * A program's phases, in groups called stages. Each superstep runs the first stage that has work anywhere in the
 * graph, so a stage can rely on all earlier ones having converged.
 */
export type Stages<State> = readonly (readonly Phase<State, never>[])[];

export interface Codec<State> {
  /** The state of a vertex that is not stored. */
  create(id: string, pages: Pages): State;
  decode(text: string, id: string, pages: Pages): State;
  /** Equal states must give equal text. Undefined removes the vertex. */
  encode(state: State, id: string): string | undefined;
  /**
   * Makes a state that has just been encoded act as if it had been decoded from that text, by resetting what lasts for one
   * epoch. With it, vertices stay decoded from one epoch to the next.
   */
  carryOver?(state: State): void;
  /** Reads the objects of a state that most phases need, and gives a sum of what it read. See `prefetch.ts`. */
  touch?(state: State): number;
  readonly suspension?: Suspension<State>;
}

/**
 * Lets an epoch that outgrows its memory put states aside on disk. The program's outputs must then survive JSON too, and
 * its phases must bear getting one superstep's messages in several calls, in order.
 */
export interface Suspension<State> {
  /** All of a state between two calls of a phase, also what is not stored. It writes no page. */
  suspend(state: State): string;
  /** `loaded` is the state as the epoch first had it, made anew. It may be changed and returned. */
  resume(text: string, loaded: State): State;
}

/** One compute function of a program. A message is sent to a phase of a vertex, so each phase has its own type. */
export interface Phase<State, Message> {
  readonly name: string;
  /** Messages from one sender come in the order sent. The vertex votes to halt by returning without a `wake`. */
  compute(vertex: Vertex<State>, messages: readonly Message[]): void;
  /** Merges two messages to one vertex, as soon as the second is sent. Must be commutative and associative. */
  combine?(this: void, a: Message, b: Message, target: string): unknown;
}

/** A phase with a priority queue: each superstep runs only those deferred vertices that have the best priority. */
export interface RankedPhase<State, Priority> extends Phase<State, never> {
  compare(a: Priority, b: Priority): number;
}

/** Folds what all vertices contribute in one superstep into a value that each can read in the next. */
export interface Aggregator<Value> {
  /** The identity of `merge`. */
  readonly initial: Value;
  /** Must be commutative and associative. */
  merge(a: Value, b: Value): Value;
}

export interface Vertex<State> {
  readonly id: string;
  readonly state: State;
  /** The number of the superstep within its epoch. Inputs are applied in superstep 0. */
  readonly superstep: number;
  /** Sends a message for a later superstep. The target vertex is created if it does not exist. */
  send<Message>(phase: Phase<State, Message>, target: string, message: NoInfer<Message>): void;
  /** Sends one message to each of these vertices, in their order. From the second time on, no id is looked up. */
  sendToAll<Message>(phase: Phase<State, Message>, targets: Neighbours, message: NoInfer<Message>): void;
  /**
   * Sends each target its own message, or none where that is undefined. A long list is gone through once this call of the
   * phase has returned, in turns, so that a hub keeps no heartbeat waiting. Its messages then follow the call's others.
   */
  sendToEach<Message>(
    phase: Phase<State, Message>,
    targets: readonly string[],
    messageFor: (target: string) => NoInfer<Message> | undefined,
  ): void;
  /** Keeps this vertex active: it runs in that phase even if no message comes. */
  wake(phase: Phase<State, never>): void;
  /** Queues this vertex until none on its worker has a better priority. Replaces its earlier entry for that phase. */
  defer<Priority>(phase: RankedPhase<State, Priority>, priority: Priority): void;
  aggregate<Value>(aggregator: Aggregator<Value>, value: Value): void;
  /** The value that the previous superstep produced. */
  aggregated<Value>(aggregator: Aggregator<Value>): Value;
}

/** Ids in a vertex's state, such as the far ends of its edges. */
export interface Neighbours {
  readonly size: number;
  /** Gives a new list, which the caller may change. */
  keys(): string[];
  /** Where the engine keeps its numbers for these ids. A change to the ids must set it to undefined. */
  numbers: readonly number[] | undefined;
}

export interface SettledVertex<State> extends Pick<Vertex<State>, 'id' | 'state'> {
  /** Decodes the state from before the epoch; undefined for a new vertex. */
  previous(): State | undefined;
}

/** A result that differs from the last one for its key, which is a vertex id. Null says that it ceased to exist. */
export interface Change<Type extends string = string, Value = unknown> {
  readonly type: Type;
  readonly key: string;
  readonly value: Value | null;
}
