import { UsageError } from '../errors.js';
import { partitionOf, type Placement } from '../pregel/partition.js';
import { touch } from '../pregel/prefetch.js';
import type { Change, Codec, Program, SettledVertex } from '../pregel/program.js';
import { checkAlgorithm, describe, viewOf, type Algorithm, type Behaviour } from './algorithm.js';
import { checkEvent, type GraphInput } from './events.js';
import { Linking } from './linking.js';
import { INTERNAL_PREFIX, Node, type StoredNode } from './node.js';
import { pack } from './packing.js';

/** How a graph is read and laid out. A store remembers it. */
export interface GraphShape {
  /** Each edge leads both ways, and `a b` is the same edge as `b a`. */
  readonly undirected?: boolean | undefined;
  /** Two vertices may have several edges between them. */
  readonly multigraph?: boolean | undefined;
  /** By default a vertex lives where Kafka's Java producer would place its id. */
  readonly placement?: NamedPlacement | undefined;
}

export interface NamedPlacement {
  readonly name: string;
  /** From 0 to `partitions` − 1. It must give the same answer on every worker, for as long as a store lives. */
  partitionOf(id: string, partitions: number): number;
}

export interface VertexChange<Value> extends Change<'vertex', Value> {
  /** Tells a vertex that has gone from one whose value is null. */
  readonly isRemoved?: true;
}

export interface GraphProgram<Value> extends Program<Node<unknown>, GraphInput, VertexChange<Value>> {
  readonly behaviour: Behaviour<unknown, Value>;
  /** Throws a `Rejection` for a bad event. */
  check(event: unknown): GraphInput;
}

/** Puts an algorithm on the engine: keeps each edge at both its ends, and publishes the values that changed. */
export function graphProgram<Value>(algorithm: Algorithm<Value>, shape: GraphShape = {}): GraphProgram<Value> {
  checkAlgorithm('A graph', algorithm);
  const behaviour = algorithm.build() as Behaviour<unknown, Value>;
  const { undirected = false, multigraph = false } = shape;
  const linking = new Linking(undirected, multigraph, (vertex, delta) => behaviour.changed(vertex, delta));
  const shownBefore = (vertex: SettledVertex<Node<unknown>>): Node<unknown> | undefined => {
    const before = vertex.previous();
    return before && viewOf(behaviour, before) && before;
  };
  const hadValue = (vertex: SettledVertex<Node<unknown>>, value: Value): boolean => {
    if (vertex.state.published !== undefined) return isSame(vertex.state.published, value);
    const before = shownBefore(vertex);
    return before !== undefined && isSame(behaviour.valueOf(before, vertex.id), value);
  };

  return {
    name: `graph ${describe(algorithm, { undirected, multigraph, placement: shape.placement?.name })}`,
    behaviour,
    codec: nodeCodec(behaviour, undirected),
    placement: placementOf(shape.placement),
    stages: [...linking.stages, ...behaviour.stages],
    aggregators: [...linking.aggregators, ...(behaviour.aggregators ?? [])],
    targetOf: (input) => linking.targetOf(input),
    apply: (vertex, input, index) => linking.apply(vertex, input, index),
    applied: (vertex) => linking.applied(vertex),

    get setupSupersteps() {
      return behaviour.firstSuperstep?.() ?? linking.nextSuperstep;
    },

    check(event) {
      const input = checkEvent(event, multigraph);
      behaviour.check?.(input);
      return input;
    },

    publish(vertex, emit) {
      const { id } = vertex;
      if (id.startsWith(INTERNAL_PREFIX)) return;
      const isShown = viewOf(behaviour, vertex.state) !== undefined;
      const value = isShown ? behaviour.valueOf(vertex.state, id) : undefined;
      if (!isShown && shownBefore(vertex)) emit({ type: 'vertex', key: id, value: null, isRemoved: true });
      if (isShown && !hadValue(vertex, value as Value)) emit({ type: 'vertex', key: id, value: value as Value });
      vertex.state.published = typeof value === 'object' ? undefined : value;
    },
  };
}

export function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b || Object.is(a, b);
  return a === b || JSON.stringify(pack(a)) === JSON.stringify(pack(b));
}

function nodeCodec(behaviour: Behaviour<unknown, unknown>, isUndirected: boolean): Codec<Node<unknown>> {
  return {
    create: (_, pages) => new Node(behaviour.load(undefined), pages, isUndirected),
    decode(text, _, pages) {
      const stored = JSON.parse(text) as StoredNode;
      return new Node(behaviour.load(stored[0]), pages, isUndirected, stored);
    },
    encode(node) {
      // Encoding a removed vertex deletes the pages that it has emptied.
      const text = node.encode(behaviour.store(node.data));
      return node.isRemoved ? undefined : text;
    },
    touch: (node) =>
      node.out.touch() + node.in.touch() + touch(node.pending) + (behaviour.touch?.(node.data) ?? touch(node.data)),
    carryOver: (node) => node.carryOver(behaviour.load(behaviour.store(node.data) ?? null)),
  };
}

/** Places vertices in partitions. An internal vertex goes to the one that its id numbers, or else to the first. */
function placementOf(custom: NamedPlacement | undefined): Placement {
  return (id, partitions) => {
    if (id.startsWith(INTERNAL_PREFIX)) return (Number(id.slice(INTERNAL_PREFIX.length)) || 0) % partitions;
    if (custom === undefined) return partitionOf(id, partitions);
    const partition = custom.partitionOf(id, partitions);
    if (Number.isInteger(partition) && partition >= 0 && partition < partitions) return partition;
    throw new UsageError(`"${custom.name}" chose partition ${partition}, but there are only 0 to ${partitions - 1}.`);
  };
}
