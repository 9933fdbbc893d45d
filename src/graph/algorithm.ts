import { UsageError } from '../errors.js';
import type { Aggregator } from '../pregel/program.js';
import type { GraphInput } from './events.js';
import type { EdgeDelta, Node, NodeStages, NodeVertex } from './node.js';

declare const valueType: unique symbol;

/** Stands for an algorithm's behaviour in the public types. It shows nothing but the type of a vertex's value. */
interface Opaque<Value> {
  readonly [valueType]?: Value;
}

/** A computation that gives each vertex of a graph a `Value`. Its members are not part of the public interface. */
export interface Algorithm<Value> extends Identity {
  build(): Opaque<Value>;
}

export interface Identity {
  readonly name: string;
  /** All that the results depend on besides the graph. A store remembers these and the name, and refuses others. */
  readonly options?: Readonly<Record<string, string | number | boolean | undefined>> | undefined;
}

/** An algorithm's own code: its data at each vertex and its phases. `graphProgram` maintains the edges for it. */
export interface Behaviour<Data, Value> extends Opaque<Value> {
  /** Restores the data from what `store` returned. For a new vertex, `stored` is undefined. */
  load(stored: unknown): Data;
  store(data: Data): unknown;
  /** As `Codec.touch`, for the data. */
  touch?(data: Data): number;
  /** Throws a `Rejection` for an input that the algorithm cannot take. */
  check?: ((input: GraphInput) => void) | undefined;
  /**
   * Runs once an epoch at each vertex that is new, changed or removed, when its edges in both directions are up to date.
   * A removed vertex has lost its edges and its input. It runs like any other until the epoch ends, and is then dropped.
   */
  changed(vertex: NodeVertex<Data>, delta: Delta): void;
  readonly stages: NodeStages<Data>;
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** The engine's number for the superstep from which error messages count, if the first stages only prepare. */
  firstSuperstep?(): number;
  valueOf(node: Node<Data>, id: string): Value;
  /** The node whose edges users see, if that is not the vertex's own. Undefined hides the vertex. */
  view?(node: Node<Data>): Node<unknown> | undefined;
  /** Reads from the vertex index whether the last run stopped at its limit, if that is not the index's input. */
  hitLimit?(index: Node<Data>): boolean;
  /** Converts a message to what a trace shows. */
  traced?(message: unknown, phase: string): unknown;
}

/** The net effect of an epoch's events on one vertex. */
export interface Delta {
  readonly isNew: boolean;
  readonly hasNewInput: boolean;
  /** What a new input has replaced, packed. */
  readonly oldInput: unknown;
  readonly out: readonly EdgeDelta[];
  readonly in: readonly EdgeDelta[];
}

export function defineAlgorithm<Data, Value>(
  { name, options }: Identity,
  build: () => Behaviour<Data, Value>,
): Algorithm<Value> {
  return { name, options, build };
}

export function checkAlgorithm(user: string, algorithm: Algorithm<unknown>): void {
  if (typeof algorithm?.build === 'function') return;
  throw new UsageError(`${user} needs an algorithm, such as components() or what pregel({…}) gives.`);
}

/** A name with its options, such as `bfs(source=1, undirected)`. */
export function describe({ name, options }: Identity, more: Identity['options'] = {}): string {
  const settings = [...Object.entries(options ?? {}), ...Object.entries(more)]
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([option, value]) => (value === true ? option : `${option}=${value}`));
  return `${name}(${settings.sort().join(', ')})`;
}

/** The vertex as users see it; undefined if it has been removed, or lies outside a subgraph. */
export function viewOf(behaviour: Behaviour<unknown, unknown>, node: Node<unknown>): Node<unknown> | undefined {
  if (node.isRemoved) return undefined;
  return behaviour.view ? behaviour.view(node) : node;
}

export function hasHitLimit(behaviour: Behaviour<unknown, unknown>, index: Node<unknown>): boolean {
  return behaviour.hitLimit?.(index) ?? index.input === true;
}
