import { UsageError } from '../errors.js';
import { partitionOf, type Placement } from '../pregel/partition.js';
import type { Change, Codec, Program } from '../pregel/program.js';
import type { Algorithm, Behaviour, Delta, EdgeDelta } from './algorithm.js';
import { checkEvent, type GraphInput } from './events.js';
import { INTERNAL_PREFIX, Node, type NodePhase, type NodeVertex, type StoredNode } from './node.js';
import { pack } from './packing.js';

/** How a graph is read and laid out. A store remembers both. */
export interface GraphShape {
  /** Each edge leads both ways, and `a b` is the same edge as `b a`. */
  readonly undirected?: boolean | undefined;
  /** By default a vertex lives where Kafka's Java producer would place its id. */
  readonly placement?: NamedPlacement | undefined;
}

export interface NamedPlacement {
  readonly name: string;
  /** From 0 to `partitions` − 1. It must give the same answer on every worker, for as long as a store lives. */
  partitionOf(id: string, partitions: number): number;
}

export interface GraphProgram<Value> extends Program<Node<unknown>, GraphInput, Change<'vertex', Value>> {
  readonly behaviour: Behaviour<unknown, Value>;
  readonly setupSupersteps: number;
  /** Throws a `Rejection` for a bad event. */
  check(event: unknown): GraphInput;
}

/** Tells an edge's target the weight that the edge has now; null if it was removed. */
type Link = readonly [from: string, weight: number | null];

/** The supersteps before an algorithm starts: one applies the inputs, and one tells each edge's target. */
const LINKING_SUPERSTEPS = 2;

/** Puts an algorithm on the engine: keeps each edge at both its ends, and publishes the values that changed. */
export function graphProgram<Value>(algorithm: Algorithm<Value>, shape: GraphShape = {}): GraphProgram<Value> {
  if (typeof algorithm?.build !== 'function') {
    throw new UsageError('A graph needs an algorithm, such as components() or what pregel({…}) gives.');
  }
  const behaviour = algorithm.build() as Behaviour<unknown, Value>;
  const { undirected = false } = shape;
  const link: NodePhase<unknown, Link> = {
    name: 'link',
    compute(vertex, links) {
      const delta = completeEdges(vertex.state, links);
      if (delta.isNew || delta.hasNewInput || delta.out.length + delta.in.length > 0) behaviour.changed(vertex, delta);
    },
  };
  // An undirected edge may come as `a b` or as `b a`. Both go to the same end, so that they apply in order.
  const targetOf = (input: GraphInput): string =>
    'id' in input ? input.id : undirected && input.to < input.from ? input.to : input.from;

  return {
    name: nameOf(algorithm, shape),
    behaviour,
    codec: nodeCodec(behaviour, undirected),
    placement: placementOf(shape.placement),
    setupSupersteps: LINKING_SUPERSTEPS + (behaviour.setupSupersteps ?? 0),
    stages: [[link], ...behaviour.stages],
    aggregators: behaviour.aggregators ?? [],
    targetOf,
    apply: applyInput,

    check(event) {
      const input = checkEvent(event);
      behaviour.check?.(input);
      return input;
    },

    applied(vertex) {
      const { out, beforeEpoch } = vertex.state;
      for (const to of beforeEpoch!.weights.keys()) {
        if (!undirected || to !== vertex.id) vertex.send(link, to, [vertex.id, out.get(to) ?? null]);
      }
      vertex.wake(link);
    },

    publish(vertex, emit) {
      const { id } = vertex;
      if (id.startsWith(INTERNAL_PREFIX)) return;
      const value = behaviour.valueOf(vertex.state, id);
      const before = vertex.previous();
      if (!before || !isSame(behaviour.valueOf(before, id), value)) emit({ type: 'vertex', key: id, value });
    },
  };
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === typeof b && JSON.stringify(pack(a)) === JSON.stringify(pack(b)));
}

function applyInput({ id, state }: NodeVertex<unknown>, input: GraphInput): void {
  const { weights } = (state.beforeEpoch ??= { input: state.input, weights: new Map<string, number | undefined>() });
  if ('id' in input) {
    if (input.value !== undefined) state.input = input.value;
    return;
  }
  const to = input.from === id ? input.to : input.from;
  if (!weights.has(to)) weights.set(to, state.out.get(to));
  if (input.weight === null) state.out.delete(to);
  else state.out.set(to, input.weight);
}

/** Records the in-edges that other vertices have reported, and returns the net change to the vertex in this epoch. */
function completeEdges(state: Node<unknown>, links: readonly Link[]): Delta {
  const out: EdgeDelta[] = [];
  const into = state.in === state.out ? out : [];
  state.beforeEpoch?.weights.forEach((before, id) => {
    const after = state.out.get(id);
    if (after !== before) out.push({ id, before, after });
  });
  for (const [id, weight] of links) {
    const [before, after] = [state.in.get(id), weight ?? undefined];
    if (after === before) continue;
    if (after === undefined) state.in.delete(id);
    else state.in.set(id, after);
    into.push({ id, before, after });
  }
  const isNew = !state.exists;
  const hasNewInput =
    state.beforeEpoch !== undefined && JSON.stringify(state.beforeEpoch.input) !== JSON.stringify(state.input);
  state.exists = true;
  state.beforeEpoch = undefined;
  return { isNew, hasNewInput, out, in: into };
}

function nodeCodec(behaviour: Behaviour<unknown, unknown>, isUndirected: boolean): Codec<Node<unknown>> {
  return {
    create: (_, pages) => new Node(behaviour.load(undefined), pages, isUndirected),
    decode(text, _, pages) {
      const stored = JSON.parse(text) as StoredNode;
      return new Node(behaviour.load(stored[0]), pages, isUndirected, stored);
    },
    encode: (node) => JSON.stringify(node.store(behaviour.store(node.data))),
  };
}

/** The name that a store remembers for the program, such as `graph bfs(source=1, undirected)`. */
function nameOf({ name, options }: Algorithm<unknown>, { undirected, placement }: GraphShape): string {
  const settings = [...Object.entries(options ?? {}), ...Object.entries({ undirected, placement: placement?.name })]
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([option, value]) => (value === true ? option : `${option}=${value}`));
  return `graph ${name}(${settings.sort().join(', ')})`;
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
