import type { RankedPhase } from '../../pregel/program.js';
import {
  describe,
  hasHitLimit,
  viewOf,
  type Algorithm,
  type Behaviour,
  type Delta,
  type Identity,
} from '../algorithm.js';
import {
  INTERNAL_PREFIX,
  type Node,
  type NodePhase,
  type NodeStages,
  type NodeVertex,
  type StoredNode,
} from '../node.js';

/** One layer's node at a vertex. It is decoded when first needed. */
interface Slot {
  readonly stored: StoredNode | undefined;
  node: Node<unknown> | undefined;
}

export type Layered = readonly Slot[];
export type LayeredVertex = NodeVertex<Layered>;

/** How a vertex is to be in a layer after this epoch. */
export interface LayerChange extends Pick<Delta, 'out' | 'in'> {
  readonly isPresent: boolean;
  /** Packed. */
  readonly input: unknown;
}

/**
 * Runs an algorithm on a graph of its own, whose nodes lie inside those of the user's graph. An operator decides which
 * vertices, inputs and edges that graph has. The algorithm sees only ordinary changes, so it stays incremental, and its
 * state is stored and committed with the rest.
 */
export class Layer<Value> {
  readonly behaviour: Behaviour<unknown, Value>;
  readonly stages: NodeStages<Layered>;
  private readonly outerPhases = new Map<object, NodePhase<Layered, never>>();

  /** `prefix` starts the names of its phases. */
  constructor(
    algorithm: Algorithm<Value>,
    readonly position = 0,
    readonly prefix = '',
  ) {
    this.behaviour = algorithm.build() as Behaviour<unknown, Value>;
    this.stages = this.behaviour.stages.map((stage) => stage.map((phase) => this.lift(phase)));
  }

  nodeIn(outer: Node<Layered>): Node<unknown> {
    const slot = outer.data[this.position]!;
    return (slot.node ??= outer.nest(`${this.position}.`, this.behaviour.load(slot.stored?.[0]), slot.stored));
  }

  /** The vertex as the algorithm shows it, or undefined if it is not in this layer. */
  view(outer: Node<Layered>): Node<unknown> | undefined {
    const node = this.nodeIn(outer);
    return node.exists ? viewOf(this.behaviour, node) : undefined;
  }

  valueOf(outer: Node<Layered>, id: string): Value | null {
    return this.view(outer) ? this.behaviour.valueOf(this.nodeIn(outer), id) : null;
  }

  /** Changes the vertex in this layer. It may be called once an epoch, in a stage before the layer's own. */
  update(vertex: LayeredVertex, { isPresent, input, out, in: into }: LayerChange): void {
    const node = this.nodeIn(vertex.state);
    if (!isPresent && !node.exists) return;
    for (const edge of out) node.change('out', edge);
    if (into !== out) for (const edge of into) node.change('in', edge);
    const delta = {
      isNew: !node.exists,
      oldInput: node.input,
      hasNewInput: JSON.stringify(input) !== JSON.stringify(node.input),
      out,
      in: into,
    };
    node.input = input;
    node.exists = true;
    node.isRemoved = !isPresent;
    if (delta.isNew || delta.hasNewInput || node.isRemoved || out.length + into.length > 0) {
      this.behaviour.changed(this.inside(vertex), delta);
    }
  }

  store({ stored, node }: Slot): StoredNode | null {
    if (node === undefined) return stored ?? null;
    const fresh = node.storeNested(this.behaviour.store(node.data));
    return node.exists && !node.isRemoved ? fresh : null;
  }

  private lift(phase: NodePhase<unknown, never>): NodePhase<Layered, never> {
    const outer: NodePhase<Layered, never> = {
      ...phase,
      name: this.prefix + phase.name,
      compute: (vertex, messages) => phase.compute(this.inside(vertex), messages),
    };
    this.outerPhases.set(phase, outer);
    return outer;
  }

  private inside(vertex: LayeredVertex): NodeVertex<unknown> {
    const { id, superstep } = vertex;
    const state = this.nodeIn(vertex.state);
    // No event names an internal vertex, yet what it holds must be stored.
    if (id.startsWith(INTERNAL_PREFIX)) state.exists = true;
    const outer = (phase: object): RankedPhase<Node<Layered>, unknown> =>
      this.outerPhases.get(phase) as RankedPhase<Node<Layered>, unknown>;
    return {
      id,
      state,
      superstep,
      send: (phase, target, message) => vertex.send(outer(phase), target, message as never),
      sendToAll: (phase, targets, message) => vertex.sendToAll(outer(phase), targets, message as never),
      sendToEach: (phase, targets, messageFor) => vertex.sendToEach(outer(phase), targets, messageFor as () => never),
      wake: (phase) => vertex.wake(outer(phase)),
      defer: (phase, priority) => vertex.defer(outer(phase), priority),
      aggregate: (aggregator, value) => vertex.aggregate(aggregator, value),
      aggregated: (aggregator) => vertex.aggregated(aggregator),
    };
  }
}

/** What every operator's behaviour has: it stores its layers, and runs them one after the other. */
export function layeredBehaviour(
  layers: readonly Layer<unknown>[],
): Omit<Behaviour<Layered, never>, 'changed' | 'valueOf'> {
  return {
    load: (stored) =>
      layers.map((_, at) => ({ stored: (stored as StoredNode[] | undefined)?.[at] ?? undefined, node: undefined })),
    store: (slots) => layers.map((layer, at) => layer.store(slots[at]!)),
    check: (input) => layers.forEach(({ behaviour }) => behaviour.check?.(input)),
    stages: layers.flatMap(({ stages }) => stages),
    aggregators: [...new Set(layers.flatMap(({ behaviour }) => behaviour.aggregators ?? []))],
    hitLimit: (index) => layers.some((layer) => hasHitLimit(layer.behaviour, layer.nodeIn(index))),
    traced(message, phase) {
      const { behaviour, prefix } = layers.find((layer) => phase.startsWith(layer.prefix))!;
      return behaviour.traced ? behaviour.traced(message, phase.slice(prefix.length)) : message;
    },
  };
}

/** What a store remembers of a user's operator: its own name and options, and the algorithm inside it. */
export function over(algorithm: Identity, { name, options }: Identity): Identity {
  return { name, options: { ...options, over: describe(algorithm) } };
}
