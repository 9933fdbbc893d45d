import { edgesIn, withFacts, type EdgeFacts } from '../graph/edges.js';
import type { Node, Side } from '../graph/node.js';
import { compareIds } from '../pregel/id-order.js';

export interface GraphEdge<EdgeData = unknown> extends EdgeFacts<EdgeData> {
  readonly from: string;
  readonly to: string;
}

/** The edges that leave a vertex, those that enter it, or all of them. In an undirected graph the three are the same. */
export type Direction = 'out' | 'in' | 'both';

type Edges = Node<unknown>;

export function edgesAt<EdgeData>(node: Edges, id: string, direction: Direction): GraphEdge<EdgeData>[] {
  return sidesOf(node, direction).flatMap((side, at) =>
    node[side]
      .keys()
      // A self-loop is on both sides, and is listed once.
      .filter((far) => at === 0 || far !== id)
      .sort(compareIds)
      .flatMap((far) =>
        edgesIn(node[side].get(far)).map((edge) =>
          withFacts<{ from: string; to: string }, EdgeData>(
            side === 'out' ? { from: id, to: far } : { from: far, to: id },
            edge,
          ),
        ),
      ),
  );
}

/** The vertex's share of a listing that has each edge of the graph once. */
export function ownEdges<EdgeData>(node: Edges, id: string): GraphEdge<EdgeData>[] {
  const edges = edgesAt<EdgeData>(node, id, 'out');
  return node.in === node.out ? edges.filter(({ to }) => compareIds(id, to) <= 0) : edges;
}

export function neighboursAt(node: Edges, direction: Direction): string[] {
  return [...new Set(sidesOf(node, direction).flatMap((side) => node[side].keys()))].sort(compareIds);
}

export function degreeAt(node: Edges, direction: Direction): number {
  return sidesOf(node, direction).reduce((sum, side) => sum + (side === 'out' ? node.outDegree : node.inDegree), 0);
}

function sidesOf(node: Edges, direction: Direction): Side[] {
  if (node.in === node.out) return ['out'];
  return direction === 'both' ? ['out', 'in'] : [direction];
}
