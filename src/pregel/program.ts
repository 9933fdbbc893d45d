import type { Placement } from './partition.js';
import type { Pages } from './storage.js';

/**
 * A graph computation. It touches one vertex at a time and all else is a message, so it runs unchanged on any number of
 * workers. Inputs, messages and aggregates must survive JSON, and must not be changed once sent.
 */
export interface Program<State, Input, Output = unknown> {
  /** Kept with the stored graph, so that no other program opens it. */
  readonly name: string;
  readonly codec: Codec<State>;
  /** `partitionOf` by default. The program's store must be opened with it too. */
  readonly placement?: Placement | undefined;
  /** The vertex that an input is for. */
  targetOf(input: Input): string;
  /** For the statistics, where an input may stand for more than one event. */
  eventsIn?(input: Input): number;
  /** Takes one input, in arrival order. To refuse it, throw a `Rejection` before changing anything. */
  apply(vertex: Vertex<State>, input: Input): void;
  /** Runs once a vertex has taken all its inputs of an epoch. */
  applied?(vertex: Vertex<State>): void;
  /**
   * Each superstep runs the phases of the first stage that has work anywhere in the graph.
   * So a stage can rely on all earlier ones having settled.
   */
  readonly stages: readonly (readonly Phase<State, never>[])[];
  /** The supersteps that only prepare. An error's message counts from the one after them. */
  readonly setupSupersteps?: number;
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** Names the results that changed. Runs after the last superstep, for each vertex whose stored form changed. */
  publish(vertex: SettledVertex<State>, emit: (output: Output) => void): void;
}

export interface Codec<State> {
  /** The state of a vertex that is not stored. */
  create(id: string, pages: Pages): State;
  decode(text: string, id: string, pages: Pages): State;
  /** Equal states must give equal text. Undefined removes the vertex. */
  encode(state: State, id: string): string | undefined;
}

/** A vertex program, and the typed address of the messages that it takes. */
export interface Phase<State, Message> {
  readonly name: string;
  /** Messages from one sender come in the order sent. The vertex votes to halt by returning without a `wake`. */
  compute(vertex: Vertex<State>, messages: readonly Message[]): void;
  /** Merges two messages to one vertex. Must be commutative and associative. */
  combine?(a: Message, b: Message, target: string): unknown;
}

/** A phase that also takes deferred vertices: the best of them, one priority a superstep. */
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
  /** Counts from 0, in which inputs are applied, within the epoch. */
  readonly superstep: number;
  /** Creates the target if it does not exist. */
  send<Message>(phase: Phase<State, Message>, target: string, message: NoInfer<Message>): void;
  /** Runs this vertex in a phase, with or without messages. */
  wake(phase: Phase<State, never>): void;
  /** Wakes this vertex once no deferred vertex of its worker is better. Replaces its earlier deferral to that phase. */
  defer<Priority>(phase: RankedPhase<State, Priority>, priority: Priority): void;
  aggregate<Value>(aggregator: Aggregator<Value>, value: Value): void;
  /** The value that the previous superstep produced. */
  aggregated<Value>(aggregator: Aggregator<Value>): Value;
}

export interface SettledVertex<State> {
  readonly id: string;
  readonly state: State;
  /** Decodes the state from before the epoch; undefined for a new vertex. */
  previous(): State | undefined;
}

/** A result that differs from the last one for its key, which is a vertex id. Null says that it ceased to exist. */
export interface Change<Type extends string = string, Value = unknown> {
  readonly type: Type;
  readonly key: string;
  readonly value: Value | null;
}
