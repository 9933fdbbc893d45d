import { PagedMap, type StoredMap } from '../pregel/paged-map.js';
import type { Neighbours, Phase, Stages, Vertex } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';
import { countEdges, type Bundle } from './edges.js';
import type { EdgeInput } from './events.js';
import { unpack } from './packing.js';

/** Starts the id of an internal vertex, such as a counter or an edge partition. Users get no result for one. */
export const INTERNAL_PREFIX = '\u0001';

export type StoredNode = readonly [data: unknown, input: unknown, ...maps: StoredMaps];

type StoredMaps = readonly [
  out: StoredMap<Bundle>,
  into?: StoredMap<Bundle>,
  table?: StoredMap<unknown>,
  parallels?: readonly [out: number, into: number],
];

export type Side = 'out' | 'in';

/** A change to the edges to or from `id`: what they were before and after, undefined where there is none. */
export interface EdgeDelta {
  readonly id: string;
  readonly before: Bundle | undefined;
  readonly after: Bundle | undefined;
}

/** An edge's event with its place in the epoch, and the one before it in the same list. */
export interface Edit {
  readonly input: EdgeInput;
  readonly index: number;
  readonly earlier: Edit | undefined;
}

/** What an epoch's events ask of a vertex, until `Linking` has carried it out. */
export interface Pending {
  /** As it was before the epoch. */
  readonly input: unknown;
  /** The last event of the edges that the vertex holds. */
  lastEdit: Edit | undefined;
  out: EdgeDelta[];
  /** The place in the epoch of the last event that removed the vertex, or -1. */
  removedAt: number;
  /** False if that removal was the last of its own events. */
  isNamed: boolean;
}

/** The state of a vertex in a user's graph: its edges, its input, and an algorithm's data. */
export class Node<Data> {
  /** False until an event has named it. */
  exists: boolean;
  /** It will be dropped when the epoch ends. */
  isRemoved = false;
  /** The value of the last `{id, value}` event, in the form that `pack` gives; null for none. */
  input: unknown;
  /** The edges by their far end. They are changed through `change`. */
  readonly out: PagedMap<Bundle>;
  /** In an undirected graph, the same map as `out`. */
  readonly in: PagedMap<Bundle>;
  /** Not stored. */
  pending: Pending | undefined;
  /** Its value as last published, if that is known and no object. It spares decoding the old text. Not stored. */
  published: unknown;
  /** How many more edges than far ends each side has. */
  private outParallels: number;
  private inParallels: number;
  private tableMap: PagedMap<unknown> | undefined;
  private mapsText: string | undefined;

  constructor(
    public data: Data,
    private readonly pages: Pages,
    isUndirected: boolean,
    stored?: StoredNode,
  ) {
    this.exists = stored !== undefined;
    this.input = stored?.[1] ?? null;
    this.out = new PagedMap(pages, 'o', stored?.[2]);
    this.in = isUndirected ? this.out : new PagedMap(pages, 'i', stored?.[3]);
    if (stored?.[4] !== undefined) this.tableMap = new PagedMap(pages, 't', stored[4]);
    this.outParallels = stored?.[5]?.[0] ?? 0;
    this.inParallels = stored?.[5]?.[1] ?? 0;
  }

  get outDegree(): number {
    return this.out.size + this.outParallels;
  }

  get inDegree(): number {
    return this.in === this.out ? this.outDegree : this.in.size + this.inParallels;
  }

  /** The far end of each out-edge, so that one with parallel edges comes several times. */
  outEnds(): Neighbours {
    if (this.outParallels === 0) return this.out;
    const keys = (): string[] => this.out.keys().flatMap((id) => Array<string>(countEdges(this.out.get(id))).fill(id));
    return { size: this.outDegree, keys, numbers: undefined };
  }

  change(side: Side, delta: EdgeDelta): EdgeDelta {
    const { id, before, after } = delta;
    const edges = side === 'out' ? this.out : this.in;
    if (after === undefined) edges.delete(id);
    else if (before === undefined) edges.add(id, after);
    else edges.set(id, after);
    const parallels = (countEdges(after) || 1) - (countEdges(before) || 1);
    if (edges === this.out) this.outParallels += parallels;
    else this.inParallels += parallels;
    return delta;
  }

  /** A paged map for an algorithm's data that may grow with the graph, and so does not belong in `data`. */
  table<Entry>(): PagedMap<Entry> {
    return (this.tableMap ??= new PagedMap(this.pages, 't')) as PagedMap<Entry>;
  }

  /** Makes the node what decoding its stored form would give. */
  carryOver(data: Data): void {
    this.data = data;
    this.exists = true;
  }

  /** Gives a `StoredNode` as JSON. Most epochs change only the data, so the text of the maps is kept. */
  encode(data: unknown): string {
    if (this.mapsText === undefined || this.out.isDirty || this.in.isDirty || this.tableMap?.isDirty) {
      this.mapsText = JSON.stringify(this.storeMaps()).slice(1);
    }
    return `${JSON.stringify([data, this.input]).slice(0, -1)},${this.mapsText}`;
  }

  /** A node that is stored inside this one's data. The names of its pages start with `prefix`. */
  nest<Inner>(prefix: string, data: Inner, stored: StoredNode | undefined): Node<Inner> {
    const pages: Pages = {
      readPage: (name) => this.pages.readPage(prefix + name),
      writePage: (name, text) => this.pages.writePage(prefix + name, text),
    };
    return new Node(data, pages, this.in === this.out, stored);
  }

  /** The stored form of such a node. */
  storeNested(data: unknown): StoredNode {
    return [data ?? null, this.input, ...this.storeMaps()];
  }

  private storeMaps(): StoredMaps {
    const [out, into] = [this.out.store(), this.in === this.out ? [] : this.in.store()];
    const table = this.tableMap?.store();
    if (this.outParallels + this.inParallels > 0)
      return [out, into, table ?? [], [this.outParallels, this.inParallels]];
    return this.tableMap?.size ? [out, into, table] : [out, into];
  }
}

export type NodeVertex<Data> = Vertex<Node<Data>>;
export interface NodePhase<Data, Message> extends Phase<Node<Data>, Message> {
  /** It only keeps the graph's own records, so a trace leaves it out. */
  readonly isSetup?: boolean;
}
export type NodeStages<Data> = Stages<Node<Data>>;

/** What a program may know of a vertex besides its value. */
export interface VertexFacts<Input = unknown> {
  readonly id: string;
  /** The value of the last `{id, value}` event, or null. */
  readonly input: Input | null;
  readonly outDegree: number;
  readonly inDegree: number;
  /** It has an edge to itself, which counts in both degrees. */
  readonly hasSelfLoop: boolean;
}

/** `VertexFacts` that reads from the node only when asked, since one is made for each call of a user's function. */
export class NodeFacts<Input> implements VertexFacts<Input> {
  readonly #node: Node<unknown>;

  constructor(
    readonly id: string,
    node: Node<unknown>,
  ) {
    this.#node = node;
  }

  /** Whether no other vertex has an edge to this one. The degree does not tell, as self-loops may be parallel. */
  static isRoot(facts: VertexFacts): boolean {
    return countOthers((facts as NodeFacts<unknown>).#node.in, facts.id) === 0;
  }

  get input(): Input | null {
    return unpack(this.#node.input) as Input | null;
  }

  get outDegree(): number {
    return this.#node.outDegree;
  }

  get inDegree(): number {
    return this.#node.inDegree;
  }

  get hasSelfLoop(): boolean {
    return this.#node.out.has(this.id);
  }
}

/** The far ends of these edges, without the vertex itself. */
export function otherEnds(edges: PagedMap<Bundle>, id: string): string[] {
  const ids = edges.keys();
  return ids.includes(id) ? ids.filter((other) => other !== id) : ids;
}

export function countOthers(edges: PagedMap<Bundle>, id: string): number {
  return edges.size - (edges.has(id) ? 1 : 0);
}
