import { CardgraphError } from '../errors.js';
import type { Phase } from '../pregel/program.js';
import type { Delta } from './algorithm.js';
import { HELPER, others, type Node, type NodeVertex } from './node.js';

export const DEFAULT_MAX_PAIRS = 2_000_000;
const COUNTER = `${HELPER}pairs`;

export interface ClosureRules<Data, Note extends string | number> {
  readonly name: string;
  readonly maxHops?: number | undefined;
  /** The most entries that all tables together may hold. */
  readonly maxPairs: number;
  /** What those who reach this vertex are told of it. With null they are not told of it at all. */
  noteOf(node: Node<Data>): Note | null;
  /** The vertex has learnt, forgotten or replaced the note of another. */
  replaced?(node: Node<Data>, before: Note | undefined, after: Note | undefined): void;
}

type Entry<Note> = readonly [supplier: string, hops: number, note: Note];
type Sighting<Note> = readonly [id: string, hops: number, note: Note];
type Loss = readonly [from: string, ids: readonly string[]];
/** What lies beyond the sender, or its question after some ids; null asks for all. */
type News<Note> = { from: string; sightings: Sighting<Note>[] } | { from: string; asks: readonly string[] | null };

/**
 * Keeps in each vertex's table the vertices that it reaches. It is `BestOffer` for many keys at once: an entry remembers
 * who supplied it, a lost supplier clears what depended on it, and only when that has settled do the cleared ask again.
 */
export class Closure<Data, Note extends string | number> {
  readonly stages: readonly (readonly Phase<Node<Data>, never>[])[];
  private readonly forget: Phase<Node<Data>, Loss>;
  private readonly learn: Phase<Node<Data>, News<Note>>;
  private readonly count: Phase<Node<Data>, number>;
  /** One superstep can square the tables, so this worker does not wait for the counter to say that they are too large. */
  private recent = { superstep: 0, added: 0 };

  constructor(private readonly rules: ClosureRules<Data, Note>) {
    const { name } = rules;
    this.forget = { name: `${name}.forget`, compute: (vertex, losses) => this.dropSupplied(vertex, losses) };
    this.learn = { name: `${name}.learn`, compute: (vertex, news) => this.takeNews(vertex, news) };
    this.count = {
      name: `${name}.count`,
      compute: ({ state }, [added]) => this.checkSize((state.input = Number(state.input) + added!)),
      combine: (a, b) => a + b,
    };
    this.stages = [[this.forget], [this.learn, this.count]];
  }

  changed(vertex: NodeVertex<Data>, delta: Delta): void {
    this.recent = { superstep: 0, added: 0 };
    let loss: Loss | undefined;
    for (const { id, before, after } of delta.in) {
      if (id === vertex.id) continue;
      if (before === undefined) vertex.send(this.learn, vertex.id, { from: id, asks: null });
      if (after === undefined) vertex.send(this.forget, id, (loss ??= [vertex.id, this.idsBeyond(vertex)]));
    }
  }

  /** Call it in an earlier stage than these. */
  noteChanged(vertex: NodeVertex<Data>): void {
    const { id, state } = vertex;
    if (this.rules.noteOf(state) === null) this.tellPredecessors(vertex, this.forget, [id, [id]]);
    else this.tellPredecessors(vertex, this.learn, { from: id, sightings: this.sightings(vertex, [id]) });
  }

  private dropSupplied(vertex: NodeVertex<Data>, losses: readonly Loss[]): void {
    const table = vertex.state.table<Entry<Note>>();
    const lost: string[] = [];
    for (const [from, ids] of losses) {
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
    this.tellPredecessors(vertex, this.forget, [vertex.id, lost.filter((id) => id !== vertex.id)]);
    const question = { from: vertex.id, asks: lost };
    for (const next of others(vertex.state.out, vertex.id)) vertex.send(this.learn, next, question);
  }

  private takeNews(vertex: NodeVertex<Data>, news: readonly News<Note>[]): void {
    const table = vertex.state.table<Entry<Note>>();
    const sizeBefore = table.size;
    const learnt = new Set<string>();
    for (const item of news) {
      for (const [id, hops, note] of 'sightings' in item ? item.sightings : []) {
        const held = table.get(id);
        if (held && hops >= held[1] && (held[0] !== item.from || held[2] === note)) continue;
        table.set(id, [item.from, hops, note]);
        if (id === vertex.id) continue;
        learnt.add(id);
        this.rules.replaced?.(vertex.state, held?.[2], note);
      }
    }
    this.countAdded(vertex, table.size - sizeBefore);
    const sightings = this.sightings(vertex, [...learnt]);
    if (sightings.length > 0) this.tellPredecessors(vertex, this.learn, { from: vertex.id, sightings });

    let all: Sighting<Note>[] | undefined;
    for (const item of news) {
      if (!('asks' in item)) continue;
      const answer = item.asks ? this.sightings(vertex, item.asks) : (all ??= this.sightings(vertex));
      if (answer.length > 0) vertex.send(this.learn, item.from, { from: vertex.id, sightings: answer });
    }
  }

  /** Those of `ids` that a predecessor reaches through the vertex. With no limit on hops, none are counted. */
  private sightings(vertex: NodeVertex<Data>, ids: readonly string[] = this.idsBeyond(vertex)): Sighting<Note>[] {
    const { maxHops } = this.rules;
    const table = vertex.state.table<Entry<Note>>();
    const sightings: Sighting<Note>[] = [];
    for (const id of ids) {
      const [, hops, note] = id === vertex.id ? [id, 0, this.rules.noteOf(vertex.state)] : (table.get(id) ?? []);
      if (hops === undefined || note === undefined || note === null) continue;
      if (maxHops === undefined) sightings.push([id, 0, note]);
      else if (hops < maxHops) sightings.push([id, hops + 1, note]);
    }
    return sightings;
  }

  private idsBeyond({ id, state }: NodeVertex<Data>): string[] {
    const table = state.table();
    return table.has(id) ? table.keys() : [id, ...table.keys()];
  }

  private tellPredecessors<Message>(
    vertex: NodeVertex<Data>,
    phase: Phase<Node<Data>, Message>,
    message: Message,
  ): void {
    for (const previous of others(vertex.state.in, vertex.id)) vertex.send(phase, previous, message);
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
