import { PagedMap, type StoredMap } from '../pregel/paged-map.js';
import type { Phase, Stages, Vertex } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';
import { unpack } from './packing.js';

/** Starts the id of an internal vertex, such as a counter or an edge partition. Users get no result for one. */
export const INTERNAL_PREFIX = '\u0001';

export type StoredNode = readonly [
  data: unknown,
  input: unknown,
  out: StoredMap<number>,
  into?: StoredMap<number>,
  table?: StoredMap<unknown>,
];

/** The state of a vertex in a user's graph: its edges with their weights, its input, and an algorithm's data. */
export class Node<Data> {
  /** False until an event has named it. */
  exists: boolean;
  /** The value of the last `{id, value}` event, in the form that `pack` gives; null for none. */
  input: unknown;
  readonly out: PagedMap<number>;
  /** In an undirected graph, the same map as `out`. */
  readonly in: PagedMap<number>;
  /** The input and the weights that this epoch's events touched, as they were before the epoch. Not stored. */
  beforeEpoch: { readonly input: unknown; readonly weights: Map<string, number | undefined> } | undefined;
  private tableMap: PagedMap<unknown> | undefined;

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
  }

  /** A paged map for an algorithm's data that may grow with the graph, and so does not belong in `data`. */
  table<Entry>(): PagedMap<Entry> {
    return (this.tableMap ??= new PagedMap(this.pages, 't')) as PagedMap<Entry>;
  }

  store(data: unknown): StoredNode {
    const [out, into] = [this.out.store(), this.in === this.out ? [] : this.in.store()];
    const table = this.tableMap?.store();
    return this.tableMap?.size ? [data, this.input, out, into, table] : [data, this.input, out, into];
  }
}

export type NodeVertex<Data> = Vertex<Node<Data>>;
export type NodePhase<Data, Message> = Phase<Node<Data>, Message>;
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

  get input(): Input | null {
    return unpack(this.#node.input) as Input | null;
  }

  get outDegree(): number {
    return this.#node.out.size;
  }

  get inDegree(): number {
    return this.#node.in.size;
  }

  get hasSelfLoop(): boolean {
    return this.#node.out.has(this.id);
  }
}

/** The far ends of these edges, without the vertex itself. */
export function otherEnds(edges: PagedMap<number>, id: string): string[] {
  const ids = edges.keys();
  return ids.includes(id) ? ids.filter((other) => other !== id) : ids;
}

export function countOthers(edges: PagedMap<number>, id: string): number {
  return edges.size - (edges.has(id) ? 1 : 0);
}
