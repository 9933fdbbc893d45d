import type { Aggregator } from '../pregel/program.js';
import { BestOffer, choice, type Choice } from '../pregel/repair/best-offer.js';
import type { Delta } from './algorithm.js';
import type { Bundle } from './edges.js';
import { HeadStart } from './head-start.js';
import {
  NodeFacts,
  otherEnds,
  type EdgeDelta,
  type Node,
  type NodeStages,
  type NodeVertex,
  type VertexFacts,
} from './node.js';
import { unpack } from './packing.js';

/** How vertices make, pass on and compare offers. An offer is never null. */
export interface OfferRules<Offer, Input = unknown, EdgeData = unknown> {
  /** Whether offers travel along edges, which is the default, or also against them. */
  readonly direction?: 'out' | 'both';
  /** The vertex's own candidate, or null for none. */
  own(vertex: VertexFacts<Input>): Offer | null;
  /** Negative if `a` is better. */
  compare(a: Offer, b: Offer): number;
  /**
   * What crosses an edge; the offer itself by default. It must be no better than `offer`, and keep offers in order. Null
   * declines the edge, and must then be the answer for every offer that is no better.
   */
  extend?(offer: Offer, weight: number, from: Pick<VertexFacts<Input>, 'id' | 'input'>, data?: EdgeData): Offer | null;
  /** Tells apart offers that `compare` finds equal, if they carry something more, such as a path. */
  differs?(a: Offer, b: Offer): boolean;
}

export interface HoldsOffer<Offer> {
  readonly best: Choice<Offer>;
}

export function loadChoice<Offer>(stored: unknown): Choice<Offer> {
  const [value, supplier] = (stored ?? []) as [Offer?, string?];
  return choice(value, supplier);
}

export function storeChoice({ value, supplier }: Choice<unknown>): unknown {
  return [value, supplier];
}

/** `BestOffer` on a user's graph: turns the changes to a vertex into the calls that repair it. */
export class Offers<Data extends HoldsOffer<Offer>, Offer, Input = unknown> {
  readonly stages: NodeStages<Data>;
  readonly aggregators: readonly Aggregator<unknown>[];
  private readonly headStart: HeadStart<Offer> | undefined;
  private readonly repair: BestOffer<Node<Data>, Offer>;
  private readonly isSymmetric: boolean;

  constructor(
    name: string,
    private readonly rules: OfferRules<Offer, Input>,
  ) {
    const isSymmetric = (this.isSymmetric = rules.direction === 'both');
    const headStart = isSymmetric && !rules.extend ? new HeadStart<Offer>((a, b) => rules.compare(a, b)) : undefined;
    this.headStart = headStart;
    this.aggregators = headStart ? [headStart] : [];
    this.repair = new BestOffer<Node<Data>, Offer>({
      name,
      isSymmetric,
      choiceOf: (node) => node.data.best,
      compare: (a, b) => rules.compare(a, b),
      differs: (a, b) => rules.differs?.(a, b) ?? false,
      own: (vertex) => this.own(vertex),
      isLastResort: (candidate, vertex) => headStart?.mustWait(vertex, candidate) ?? false,
      extend: (offer, to, { id, state }) =>
        rules.extend ? this.bestAcross(offer, state, to, new Sender(id, state)) : offer,
      downstream: ({ id, state }) => (isSymmetric ? neighbours(state, id) : otherEnds(state.out, id)),
      upstream: ({ id, state }) => (isSymmetric ? neighbours(state, id) : otherEnds(state.in, id)),
    });
    this.stages = this.repair.stages;
  }

  changed(vertex: NodeVertex<Data>, delta: Delta): void {
    // A vertex that holds nothing has no supplier to lose, and nothing to offer over a new edge.
    if (vertex.state.data.best.value !== null) this.repairEdges(vertex, delta);
    else this.headStart?.enter(vertex, this.own(vertex));
    if (this.isOutdated(vertex, delta)) this.repair.outdated(vertex);
    this.repair.reconsider(vertex);
  }

  private own({ id, state }: NodeVertex<Data>): Offer | null {
    return this.rules.own(new NodeFacts(id, state)) ?? null;
  }

  private repairEdges(vertex: NodeVertex<Data>, delta: Delta): void {
    const { id, state } = vertex;
    const isWeighed = this.rules.extend !== undefined;
    const isLinked = (other: string): boolean => this.isSymmetric && (state.out.has(other) || state.in.has(other));
    const edges = (own: readonly EdgeDelta[]): readonly EdgeDelta[] =>
      this.isSymmetric && delta.in !== delta.out ? [...delta.out, ...delta.in] : own;

    for (const edge of edges(delta.in)) {
      const isLost = edge.after === undefined && !isLinked(edge.id);
      if (edge.id !== id && (isWeighed || isLost)) this.repair.disconnected(vertex, edge.id);
    }
    for (const edge of edges(delta.out)) {
      const isOpen = edge.after !== undefined || isLinked(edge.id);
      if (edge.id !== id && isOpen) this.repair.connected(vertex, edge.id);
    }
  }

  /** Whether the value that the vertex holds or offers has changed in a way that `compare` cannot see. */
  private isOutdated({ id, state }: NodeVertex<Data>, { hasNewInput }: Delta): boolean {
    const { rules } = this;
    const { value, supplier } = state.data.best;
    if (value === null) return false;
    if (supplier === null && rules.differs) {
      const own = rules.own(new NodeFacts(id, state));
      if (own !== null && rules.compare(own, value) === 0 && rules.differs(own, value)) return true;
    }
    if (!hasNewInput || !rules.extend) return false;
    const sender = new Sender<Input>(id, state);
    for (const to of this.isSymmetric ? neighbours(state, id) : otherEnds(state.out, id)) {
      this.bestAcross(value, state, to, sender);
      if (Sender.wasRead(sender)) return true;
    }
    return false;
  }

  /** The best that any edge to a neighbour makes of an offer. Only the rules know whether that is the lightest edge. */
  private bestAcross(offer: Offer, node: Node<Data>, to: string, sender: Sender<Input>): Offer | null {
    const along = this.across(offer, node.out.get(to), sender);
    if (!this.isSymmetric || node.in === node.out) return along;
    return this.better(along, this.across(offer, node.in.get(to), sender));
  }

  private across(offer: Offer, bundle: Bundle | undefined, sender: Sender<Input>): Offer | null {
    if (typeof bundle === 'number') return this.rules.extend!(offer, bundle, sender);
    let best: Offer | null = null;
    for (const [, weight, data] of bundle ?? []) {
      best = this.better(best, this.rules.extend!(offer, weight, sender, unpack(data)));
    }
    return best;
  }

  private better(a: Offer | null, b: Offer | null): Offer | null {
    return a === null || (b !== null && this.rules.compare(b, a) < 0) ? b : a;
  }
}

/** The vertex that an offer comes from. With degrees here, each new edge would make all of a hub's offers stale. */
class Sender<Input> {
  readonly #node: Node<unknown>;
  #wasRead = false;

  constructor(
    readonly id: string,
    node: Node<unknown>,
  ) {
    this.#node = node;
  }

  static wasRead(sender: Sender<unknown>): boolean {
    return sender.#wasRead;
  }

  get input(): Input | null {
    this.#wasRead = true;
    return unpack(this.#node.input) as Input | null;
  }
}

/** The neighbours in both directions. One that is linked both ways is listed twice, which is cheaper than checking. */
function neighbours(node: Node<unknown>, id: string): string[] {
  return node.in === node.out ? otherEnds(node.out, id) : otherEnds(node.out, id).concat(otherEnds(node.in, id));
}

/** Converts a message to what a trace shows: an offer without its sender, and null for a request. */
export function tracedOffer(message: unknown, phase: string): unknown {
  return phase.endsWith('.offer') ? (message as { value: unknown }).value : message;
}
