import { LoopSearch, type LoopMark } from '../pregel/repair/loop-search.js';
import type { Delta } from './algorithm.js';
import { countOthers, otherEnds, type Node, type NodeStages, type NodeVertex } from './node.js';

const WHOLE_GRAPH = '';

/** `LoopSearch` on a user's graph. A new edge is searched from only if something leads to its start. */
export class Loops<Data extends LoopMark> {
  readonly stages: NodeStages<Data>;
  private readonly search: LoopSearch<Node<Data>>;

  constructor(changed: (vertex: NodeVertex<Data>) => void = () => undefined) {
    this.search = new LoopSearch<Node<Data>>({
      markOf: (node) => node.data,
      successors: ({ id, state }) => otherEnds(state.out, id),
      scopeOf: () => WHOLE_GRAPH,
      changed,
    });
    this.stages = this.search.stages;
  }

  changed(vertex: NodeVertex<Data>, delta: Delta): void {
    const isReached = countOthers(vertex.state.in, vertex.id) > 0;
    for (const { id, before, after } of delta.out) {
      if (id === vertex.id) continue;
      if (after === undefined) this.search.mayHaveOpened(vertex, id);
      else if (before === undefined && isReached) this.search.mayHaveClosed(vertex, vertex.id, id, WHOLE_GRAPH);
    }
  }
}

export function isCyclic(node: Node<LoopMark>, id: string): boolean {
  return node.data.isOnLoop || node.out.has(id);
}
