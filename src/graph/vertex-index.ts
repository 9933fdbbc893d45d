import type { Phase } from '../pregel/program.js';
import { HELPER, type Node, type NodeVertex } from './node.js';

/** The helper that lists all vertices. Its input says whether the last run was cut off at its limit. */
export const VERTEX_INDEX = `${HELPER}roster`;

type Report = readonly [id: string, needsAll: boolean];

/** What the roster tells each vertex that it calls. */
export interface Call {
  readonly vertexCount: number;
  /** Whether every vertex is called, or only those that changed. */
  readonly isForAll: boolean;
}

/** The engine wakes only vertices that get a message, so an algorithm that must wake them all keeps a list. */
export class VertexIndex<Data> {
  readonly phase: Phase<Node<Data>, Report> = {
    name: 'roster',
    compute: (helper, reports) => this.call(helper, reports),
  };

  readonly limit: Phase<Node<Data>, true> = {
    name: 'limit',
    compute: ({ state }) => void (state.input = true),
    combine: () => true,
  };

  constructor(private readonly start: Phase<Node<Data>, Call>) {}

  /** Every new vertex must report. */
  report(vertex: NodeVertex<Data>, needsAll: boolean): void {
    vertex.send(this.phase, VERTEX_INDEX, [vertex.id, needsAll]);
  }

  reportLimit(vertex: NodeVertex<Data>): void {
    vertex.send(this.limit, VERTEX_INDEX, true);
  }

  private call(helper: NodeVertex<Data>, reports: readonly Report[]): void {
    const { state } = helper;
    const members = state.table<0>();
    for (const [id] of reports) members.set(id, 0);
    // A run that was cut off has dropped messages, and cannot be continued.
    const isForAll = state.input === true || reports.some(([, needsAll]) => needsAll);
    state.input = null;
    const call = { vertexCount: members.size, isForAll };
    for (const id of isForAll ? members.keys() : reports.map(([id]) => id)) helper.send(this.start, id, call);
  }
}
