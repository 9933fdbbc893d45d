import type { Aggregator, Phase } from '../pregel/program.js';
import type { GraphInput } from './events.js';
import type { Node, NodeVertex } from './node.js';

/** A computation that gives each vertex of a graph a `Value`. Its members are not part of the public interface. */
export interface Algorithm<Value> extends Identity {
  build(): Behaviour<unknown, Value>;
}

export interface Identity {
  readonly name: string;
  /** All that the results depend on besides the graph. A store remembers these and the name, and refuses others. */
  readonly options?: Readonly<Record<string, string | number | boolean | undefined>> | undefined;
}

/** What an algorithm adds to the upkeep of edges, which `graphProgram` does for all. */
export interface Behaviour<Data, Value> {
  /** The data of a new vertex, or that which `store` gave. */
  load(stored: unknown): Data;
  store(data: Data): unknown;
  /** Throws a `Rejection` for an input that the algorithm cannot take. */
  check?: ((input: GraphInput) => void) | undefined;
  /** Runs once an epoch at each vertex that is new or changed, when its edges in both directions are up to date. */
  changed(vertex: NodeVertex<Data>, delta: Delta): void;
  readonly stages: readonly (readonly Phase<Node<Data>, never>[])[];
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** How many supersteps its first stages take to prepare. Traces and errors count from the one after. */
  readonly setupSupersteps?: number;
  valueOf(node: Node<Data>, id: string): Value;
  /** A message as a trace shows it. */
  shown?(message: unknown, phase: string): unknown;
}

/** The net effect of an epoch's events on one vertex. */
export interface Delta {
  readonly isNew: boolean;
  readonly hasNewInput: boolean;
  readonly out: readonly EdgeDelta[];
  readonly in: readonly EdgeDelta[];
}

/** The weights of the edge to or from `id`; undefined where there is no edge. */
export interface EdgeDelta {
  readonly id: string;
  readonly before: number | undefined;
  readonly after: number | undefined;
}

export function defineAlgorithm<Data, Value>(
  { name, options }: Identity,
  build: () => Behaviour<Data, Value>,
): Algorithm<Value> {
  return { name, options, build };
}
