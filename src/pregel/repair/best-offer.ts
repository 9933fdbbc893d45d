import type { Phase, RankedPhase, Stages, Vertex } from '../program.js';

/** The best value that a vertex knows, and who supplied it. */
export interface Choice<Value> {
  value: Value | null;
  /** The neighbour that offered the value; null if it is the vertex's own candidate. */
  supplier: string | null;
  /** How often the value changed in this epoch. Not stored. */
  revisions: number;
}

export function choice<Value>(value: Value | null = null, supplier: string | null = null): Choice<Value> {
  return { value, supplier, revisions: 0 };
}

export interface OfferRules<State, Value> {
  readonly name: string;
  /** Whether `upstream` and `downstream` are the same vertices. */
  readonly isSymmetric: boolean;
  choiceOf(state: State): Choice<Value>;
  /** Negative if `a` is better. */
  compare(a: Value, b: Value): number;
  /** The vertex's own candidate, if it has one. */
  own(vertex: Vertex<State>): Value | null;
  /** What a vertex that holds `value` offers a neighbour, if anything. It must be no better, and keep their order. */
  extend(value: Value, to: string, vertex: Vertex<State>): Value | null;
  /** The vertices that this one makes offers to. A vertex is not its own neighbour. */
  downstream(vertex: Vertex<State>): readonly string[];
  /** The vertices that make offers to this one. */
  upstream(vertex: Vertex<State>): readonly string[];
  /** Marks candidates that so seldom win that they are offered only where no other value arrives. */
  isLastResort?(candidate: Value, vertex: Vertex<State>): boolean;
  /** Tells apart values that `compare` finds equal, if they carry something, such as a path. */
  differs?(a: Value, b: Value): boolean;
  /**
   * Sees the offers before they are compared, and may complete them and the held value. Null says that they cannot be
   * compared yet. They are then made again, once the earlier stages have supplied what was lacking.
   */
  admit?(vertex: Vertex<State>, offers: readonly Offer<Value>[]): readonly Offer<Value>[] | null;
  changed?(vertex: Vertex<State>, previous: Value | null): void;
  /** Sees each value that lost to the one now held: offers, and the value held before. */
  passedOver?(vertex: Vertex<State>, value: Value): void;
}

/** A value offered by the neighbour `from`. A null value is a request for an offer instead. */
export interface Offer<Value> {
  readonly from: string;
  readonly value: Value | null;
}

/** How often in an epoch a vertex passes on a new value at once. Later values wait in the priority queue. */
const MAX_EAGER_REVISIONS = 8;
/** A hub may get its offers in many parts. Past this many in one, it waits too, and so passes on only the best of all. */
const MAX_EAGER_OFFERS = 1024;

/**
 * Keeps at each vertex the best of its own candidate and what its neighbours offer, as edges come and go. Components,
 * lineage, shortest paths and maxima are all this pattern, and need no deletion code of their own.
 *
 * A new edge only makes an offer, and losing an edge that supplied nothing is free. Losing a supplier clears all that
 * depended on it, and only when that has settled do the cleared vertices ask for offers. Otherwise a loop would
 * feed itself a stale value.
 *
 * Plain flooding costs n² on a loop or comb with ordered ids, since ever better values chase each other along it. So a
 * vertex whose value keeps changing stops passing values on at once, and waits its turn as in Dijkstra's algorithm.
 *
 * The program changes its edges in earlier stages, reports the net changes here, and lists `stages` after those.
 */
export class BestOffer<State, Value> {
  readonly stages: Stages<State>;
  private readonly clear: Phase<State, string | null>;
  private readonly offer: Phase<State, Offer<Value>>;
  private readonly turn: RankedPhase<State, Value>;
  private readonly lastResort: Phase<State, never>;
  private readonly bid: Phase<State, Value>;

  constructor(private readonly rules: OfferRules<State, Value>) {
    const { name } = rules;
    this.clear = { name: `${name}.clear`, compute: (vertex, lost) => this.clearIfSuppliedBy(vertex, lost) };
    this.offer = { name: `${name}.offer`, compute: (vertex, offers) => this.receive(vertex, offers) };
    this.turn = {
      name: `${name}.turn`,
      compute: (vertex) => this.spread(vertex),
      compare: (a, b) => rules.compare(a, b),
    };
    this.lastResort = { name: `${name}.last-resort`, compute: (vertex) => this.bidOwn(vertex) };
    this.bid = { name: `${name}.bid`, compute: (vertex, bids) => this.resortToOwn(vertex, bids) };
    this.stages = [[this.clear], [this.turn, this.offer], [this.lastResort, this.bid]];
  }

  /** Reports a new edge, by which `neighbour` is downstream of the vertex. */
  connected(vertex: Vertex<State>, neighbour: string): void {
    // The value may yet be cleared, so the offer waits behind a request. A vertex with none offers once it has one.
    if (this.rules.choiceOf(vertex.state).value !== null) {
      vertex.send(this.offer, vertex.id, { from: neighbour, value: null });
    }
  }

  /** Reports that `neighbour` is no longer upstream of the vertex, or that what it offers has worsened. */
  disconnected(vertex: Vertex<State>, neighbour: string): void {
    if (this.rules.choiceOf(vertex.state).supplier === neighbour) vertex.send(this.clear, vertex.id, neighbour);
  }

  /** Reports that the vertex's value, or what it has offered to others, is stale and must be found again. */
  outdated(vertex: Vertex<State>): void {
    vertex.send(this.clear, vertex.id, this.rules.choiceOf(vertex.state).supplier);
  }

  /** Reports that the vertex is new, or that its own candidate may have changed. */
  reconsider(vertex: Vertex<State>): void {
    const { value, supplier } = this.rules.choiceOf(vertex.state);
    const own = this.rules.own(vertex);
    if (value === null) {
      if (own !== null) vertex.wake(this.rules.isLastResort?.(own, vertex) ? this.lastResort : this.offer);
      return;
    }
    const order = own === null ? 1 : this.rules.compare(own, value);
    if (order < 0) vertex.wake(this.offer);
    else if (order > 0 && supplier === null) vertex.send(this.clear, vertex.id, null);
  }

  /** Asks every upstream neighbour for an offer. */
  requestOffers(vertex: Vertex<State>): void {
    const request = { from: vertex.id, value: null };
    vertex.sendToEach(this.offer, this.rules.upstream(vertex), () => request);
  }

  private clearIfSuppliedBy(vertex: Vertex<State>, lost: readonly (string | null)[]): void {
    const { rules } = this;
    const held = rules.choiceOf(vertex.state);
    const { value, supplier } = held;
    if (value === null || !lost.includes(supplier)) return;
    held.value = held.supplier = null;
    rules.changed?.(vertex, value);
    vertex.sendToEach(this.clear, rules.downstream(vertex), (next) => (next === supplier ? undefined : vertex.id));
    this.requestOffers(vertex);
    this.reconsider(vertex);
  }

  private receive(vertex: Vertex<State>, offers: readonly Offer<Value>[]): void {
    const admitted = this.rules.admit === undefined ? offers : this.rules.admit(vertex, offers);
    if (admitted !== null) return this.choose(vertex, admitted);
    // An offer is asked for again rather than kept, so that a hub's state stays small and no offer overtakes a newer one.
    const request = { from: vertex.id, value: null };
    for (const offer of offers) {
      if (offer.value === null) vertex.send(this.offer, vertex.id, offer);
      else vertex.send(this.offer, offer.from, request);
    }
    vertex.wake(this.offer);
  }

  private choose(vertex: Vertex<State>, offers: readonly Offer<Value>[]): void {
    const { rules } = this;
    const held = rules.choiceOf(vertex.state);
    const previous = held.value;
    for (const { from, value } of offers) {
      if (value !== null && this.replaces(held, value, from)) hold(held, value, from);
    }
    const own = rules.own(vertex);
    if (
      own !== null &&
      (held.value === null ? !rules.isLastResort?.(own, vertex) : rules.compare(own, held.value) < 0)
    ) {
      hold(held, own, null);
    }
    if (held.value === null) return this.reconsider(vertex);

    if (held.value !== previous) this.announce(vertex, held, previous, offers.length);
    for (const { from, value } of offers) {
      if (value === null && held.value === previous) this.offerTo(vertex, from, held.value);
      else if (value !== null && value !== held.value) rules.passedOver?.(vertex, value);
    }
  }

  /** An equal offer never changes the supplier, which keeps suppliers from forming a loop. */
  private replaces(held: Choice<Value>, offered: Value, from: string): boolean {
    if (held.value === null) return true;
    const order = this.rules.compare(offered, held.value);
    return order < 0 || (order === 0 && from === held.supplier && this.rules.differs?.(offered, held.value) === true);
  }

  /** Where no value has arrived, neighbours first compare their candidates. With ordered ids only one then starts a flood. */
  private bidOwn(vertex: Vertex<State>): void {
    const { rules } = this;
    const own = rules.choiceOf(vertex.state).value === null ? rules.own(vertex) : null;
    if (own === null) return;
    vertex.sendToEach(this.bid, rules.downstream(vertex), (next) => rules.extend(own, next, vertex) ?? undefined);
    vertex.wake(this.bid);
  }

  private resortToOwn(vertex: Vertex<State>, bids: readonly Value[]): void {
    const { rules } = this;
    const held = rules.choiceOf(vertex.state);
    const own = held.value === null ? rules.own(vertex) : null;
    if (own === null || bids.some((bid) => rules.compare(bid, own) < 0)) return;
    held.value = own;
    this.announce(vertex, held, null, bids.length);
  }

  private announce(vertex: Vertex<State>, held: Choice<Value>, previous: Value | null, offerCount: number): void {
    this.rules.changed?.(vertex, previous);
    if (previous !== null) this.rules.passedOver?.(vertex, previous);
    if (++held.revisions <= MAX_EAGER_REVISIONS && offerCount <= MAX_EAGER_OFFERS) this.spread(vertex);
    else vertex.defer(this.turn, held.value!);
  }

  private spread(vertex: Vertex<State>): void {
    const { rules } = this;
    const { value, supplier } = rules.choiceOf(vertex.state);
    const plain = { from: vertex.id, value };
    vertex.sendToEach(this.offer, rules.downstream(vertex), (next) => {
      const extended = rules.isSymmetric && next === supplier ? null : rules.extend(value!, next, vertex);
      if (extended === null) return undefined;
      return extended === value ? plain : { from: vertex.id, value: extended };
    });
  }

  private offerTo(vertex: Vertex<State>, neighbour: string, value: Value): void {
    const extended = this.rules.extend(value, neighbour, vertex);
    if (extended !== null) vertex.send(this.offer, neighbour, { from: vertex.id, value: extended });
  }
}

function hold<Value>(held: Choice<Value>, value: Value, supplier: string | null): void {
  held.value = value;
  held.supplier = supplier;
}

/** Merges lists of stages position by position, so that independent computations share their supersteps. */
export function inParallel<Item>(...stageLists: (readonly (readonly Item[])[])[]): Item[][] {
  const length = Math.max(...stageLists.map((stages) => stages.length));
  return Array.from({ length }, (_, at) => stageLists.flatMap((stages) => stages[at] ?? []));
}
