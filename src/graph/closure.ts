import { CardgraphError } from '../errors.js';
import type { Delta } from './algorithm.js';
import { INTERNAL_PREFIX, otherEnds, type Node, type NodePhase, type NodeStages, type NodeVertex } from './node.js';

export const DEFAULT_MAX_PAIRS = 2_000_000;
const COUNTER = `${INTERNAL_PREFIX}pairs`;

export interface ClosureRules<Data, Payload extends string | number> {
  readonly name: string;
  readonly maxHops?: number | undefined;
  /** The most entries that all tables together may hold. */
  readonly maxPairs: number;
  /** The payload that every vertex which reaches this one keeps for it. With null, they keep no entry for it. */
  payloadOf(node: Node<Data>): Payload | null;
  /** Runs when a vertex has added, removed or replaced the payload of another in its table. */
  replaced?(node: Node<Data>, before: Payload | undefined, after: Payload | undefined): void;
}

type Entry<Payload> = readonly [supplier: string, hops: number, payload: Payload];
/** Tells a vertex that it reaches `id`, and in how many hops. */
type Sighting<Payload> = readonly [id: string, hops: number, payload: Payload];
type Retraction = readonly [from: string, ids: readonly string[]];
/** Either the vertices that are reached through the sender, or its request for some ids; null requests all. */
type Update<Payload> =
  { from: string; sightings: Sighting<Payload>[] } | { from: string; asks: readonly string[] | null };

/**
 * The transitive closure: each vertex's table lists the vertices that it reaches. As in `BestOffer`, an entry names the
 * neighbour that supplied it. Losing that neighbour clears the entry, and replacements are requested afterwards.
 */
export class Closure<Data, Payload extends string | number> {
  readonly stages: NodeStages<Data>;
  private readonly forget: NodePhase<Data, Retraction>;
  private readonly learn: NodePhase<Data, Update<Payload>>;
  private readonly count: NodePhase<Data, number>;
  /** The pairs added here in this superstep, which may square the tables before the counter vertex can object. */
  private recent = { superstep: 0, added: 0 };

  constructor(private readonly rules: ClosureRules<Data, Payload>) {
    const { name } = rules;
    this.forget = { name: `${name}.forget`, compute: (vertex, retractions) => this.dropSupplied(vertex, retractions) };
    this.learn = { name: `${name}.learn`, compute: (vertex, updates) => this.takeUpdates(vertex, updates) };
    this.count = {
      name: `${name}.count`,
      compute: ({ state }, [added]) => this.checkSize((state.input = Number(state.input) + added!)),
      combine: (a, b) => a + b,
    };
    this.stages = [[this.forget], [this.learn, this.count]];
  }

  changed(vertex: NodeVertex<Data>, delta: Delta): void {
    this.recent = { superstep: 0, added: 0 };
    let retraction: Retraction | undefined;
    for (const { id, before, after } of delta.in) {
      if (id === vertex.id) continue;
      if (before === undefined) vertex.send(this.learn, vertex.id, { from: id, asks: null });
      if (after === undefined) vertex.send(this.forget, id, (retraction ??= [vertex.id, this.reachedIds(vertex)]));
    }
  }

  /** Reports that the vertex's payload changed. It must be called in a stage before those of the closure. */
  payloadChanged(vertex: NodeVertex<Data>): void {
    const { id, state } = vertex;
    if (this.rules.payloadOf(state) === null) this.sendUpstream(vertex, this.forget, [id, [id]]);
    else this.sendUpstream(vertex, this.learn, { from: id, sightings: this.sightings(vertex, [id]) });
  }

  private dropSupplied(vertex: NodeVertex<Data>, retractions: readonly Retraction[]): void {
    const table = vertex.state.table<Entry<Payload>>();
    const lost: string[] = [];
    for (const [from, ids] of retractions) {
      for (const id of ids) {
        const entry = table.get(id);
        if (entry?.[0] !== from) continue;
        table.delete(id);
        lost.push(id);
        if (id !== vertex.id) this.rules.replaced?.(vertex.state, entry[2], undefined);
      }
    }
    if (lost.length === 0) return;
    vertex.send(this.count, COUNTER, -lost.length);
    this.sendUpstream(vertex, this.forget, [vertex.id, lost.filter((id) => id !== vertex.id)]);
    const request = { from: vertex.id, asks: lost };
    for (const next of otherEnds(vertex.state.out, vertex.id)) vertex.send(this.learn, next, request);
  }

  private takeUpdates(vertex: NodeVertex<Data>, updates: readonly Update<Payload>[]): void {
    const table = vertex.state.table<Entry<Payload>>();
    const sizeBefore = table.size;
    const learnt = new Set<string>();
    for (const item of updates) {
      for (const [id, hops, payload] of 'sightings' in item ? item.sightings : []) {
        const held = table.get(id);
        if (held && hops >= held[1] && (held[0] !== item.from || held[2] === payload)) continue;
        table.set(id, [item.from, hops, payload]);
        if (id === vertex.id) continue;
        learnt.add(id);
        this.rules.replaced?.(vertex.state, held?.[2], payload);
      }
    }
    this.countAdded(vertex, table.size - sizeBefore);
    const sightings = this.sightings(vertex, [...learnt]);
    if (sightings.length > 0) this.sendUpstream(vertex, this.learn, { from: vertex.id, sightings });

    let all: Sighting<Payload>[] | undefined;
    for (const item of updates) {
      if (!('asks' in item)) continue;
      const answer = item.asks ? this.sightings(vertex, item.asks) : (all ??= this.sightings(vertex));
      if (answer.length > 0) vertex.send(this.learn, item.from, { from: vertex.id, sightings: answer });
    }
  }

  /** Lists those of `ids` that a predecessor reaches through this vertex. Hops are counted only if they are limited. */
  private sightings(vertex: NodeVertex<Data>, ids: readonly string[] = this.reachedIds(vertex)): Sighting<Payload>[] {
    const { maxHops } = this.rules;
    const table = vertex.state.table<Entry<Payload>>();
    const sightings: Sighting<Payload>[] = [];
    for (const id of ids) {
      const [, hops, payload] = id === vertex.id ? [id, 0, this.rules.payloadOf(vertex.state)] : (table.get(id) ?? []);
      if (hops === undefined || payload === undefined || payload === null) continue;
      if (maxHops === undefined) sightings.push([id, 0, payload]);
      else if (hops < maxHops) sightings.push([id, hops + 1, payload]);
    }
    return sightings;
  }

  private reachedIds({ id, state }: NodeVertex<Data>): string[] {
    const table = state.table();
    return table.has(id) ? table.keys() : [id, ...table.keys()];
  }

  private sendUpstream<Message>(vertex: NodeVertex<Data>, phase: NodePhase<Data, Message>, message: Message): void {
    for (const previous of otherEnds(vertex.state.in, vertex.id)) vertex.send(phase, previous, message);
  }

  private countAdded(vertex: NodeVertex<Data>, added: number): void {
    if (added === 0) return;
    vertex.send(this.count, COUNTER, added);
    if (this.recent.superstep !== vertex.superstep) this.recent = { superstep: vertex.superstep, added: 0 };
    this.checkSize((this.recent.added += added));
  }

  private checkSize(pairs: number): void {
    const { name, maxPairs } = this.rules;
    if (pairs <= maxPairs) return;
    throw new CardgraphError(
      'result_too_large',
      `${name} would hold more than its limit of ${maxPairs} pairs of a vertex and one that it reaches. ` +
        'The batch was not applied. Raise the limit with --max-pairs (maxPairs), or ask for less.',
    );
  }
}
