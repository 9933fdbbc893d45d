import { compareIds } from '../pregel/id-order.js';
import type { EdgeInput } from './events.js';
import { unpack } from './packing.js';

/** One edge as it is stored. Its data is in the form that `pack` gives. */
export type StoredEdge = readonly [key: string | null, weight: number, data?: unknown];

/**
 * All edges from one vertex to another. The usual case, one edge with neither key nor data, is just its weight. A list
 * is never empty or changed, and has the edges without a key first, as they came, and then the others by key.
 */
export type Bundle = number | readonly StoredEdge[];

/** An edge as a program or a listing shows it. `key` and `data` are there only if the edge has them. */
export interface EdgeFacts<EdgeData = unknown> {
  readonly weight: number;
  readonly key?: string;
  readonly data?: EdgeData;
}

export function countEdges(bundle: Bundle | undefined): number {
  return typeof bundle === 'number' ? 1 : (bundle?.length ?? 0);
}

export function edgesIn(bundle: Bundle | undefined): readonly StoredEdge[] {
  return typeof bundle === 'number' ? [[null, bundle]] : (bundle ?? []);
}

export function bundleOf(edges: readonly StoredEdge[]): Bundle | undefined {
  const [first] = edges;
  if (first === undefined) return undefined;
  return edges.length === 1 && first[0] === null && first.length === 2 ? first[1] : edges;
}

/** Gives `ends` the edge's weight, its key, and a copy of its data. */
export function withFacts<Ends extends object, EdgeData>(ends: Ends, edge: StoredEdge): Ends & EdgeFacts<EdgeData> {
  const facts = ends as Ends & { weight: number; key?: string; data?: EdgeData };
  facts.weight = edge[1];
  if (edge[0] !== null) facts.key = edge[0];
  if (edge.length > 2) facts.data = unpack(edge[2]) as EdgeData;
  return facts;
}

export function isSameBundle(a: Bundle | undefined, b: Bundle | undefined): boolean {
  return a === b || (typeof a === 'object' && typeof b === 'object' && JSON.stringify(a) === JSON.stringify(b));
}

/** Whether an edge of `before` is gone from `after`, or has another weight or other data there. */
export function losesEdge(before: Bundle | undefined, after: Bundle | undefined): boolean {
  if (before === undefined) return false;
  const texts = edgesIn(before).map((edge) => JSON.stringify(edge));
  // Both lists are in one order, so the old edges must turn up one after the other.
  let kept = 0;
  for (const edge of edgesIn(after)) if (JSON.stringify(edge) === texts[kept]) kept++;
  return kept < texts.length;
}

/** What an event leaves between two vertices where there can be only one edge. */
export function singleEdge({ weight, data }: EdgeInput): Bundle | undefined {
  if (weight === null) return undefined;
  return data === undefined ? weight : [[null, weight, data]];
}

/** Applies events to parallel edges. Without a key, an event adds one more edge, or retracts them all. */
export function editParallelEdges(bundle: Bundle | undefined, events: readonly EdgeInput[]): Bundle | undefined {
  let unkeyed = edgesIn(bundle).filter(([key]) => key === null);
  const keyed = new Map(edgesIn(bundle).flatMap((edge) => (edge[0] === null ? [] : [[edge[0], edge] as const])));
  for (const { key = null, weight, data } of events) {
    if (weight !== null) {
      const edge: StoredEdge = data === undefined ? [key, weight] : [key, weight, data];
      if (key === null) unkeyed.push(edge);
      else keyed.set(key, edge);
    } else if (key !== null) {
      keyed.delete(key);
    } else {
      unkeyed = [];
      keyed.clear();
    }
  }
  return bundleOf(unkeyed.concat([...keyed.values()].sort((a, b) => compareIds(a[0]!, b[0]!))));
}
