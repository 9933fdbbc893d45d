import { INTERNAL_PREFIX, type NodePhase, type NodeVertex } from './node.js';

/** The id of the internal vertex that lists all vertices. Its input is true if the last run stopped at its limit. */
export const VERTEX_INDEX = `${INTERNAL_PREFIX}roster`;

/** Tells the index that a vertex is new or changed, and whether that calls for a restart of all vertices. */
type Registration = readonly [id: string, wantsRestart: boolean];

/** The message with which the index starts a vertex. */
export interface Start {
  readonly vertexCount: number;
  /** Whether every vertex starts afresh. Otherwise only those that changed are started. */
  readonly isRestart: boolean;
}

/** A list of all vertices, for algorithms that must start them all: the engine runs only those that get a message. */
export class VertexIndex<Data> {
  readonly phase: NodePhase<Data, Registration> = {
    name: 'roster',
    compute: (index, registrations) => this.startVertices(index, registrations),
  };

  readonly limit: NodePhase<Data, true> = {
    name: 'limit',
    compute: ({ state }) => void (state.input = true),
    combine: () => true,
  };

  constructor(private readonly start: NodePhase<Data, Start>) {}

  /** Lists the vertex and has it started. It must be called for every new vertex. */
  register(vertex: NodeVertex<Data>, wantsRestart: boolean): void {
    vertex.send(this.phase, VERTEX_INDEX, [vertex.id, wantsRestart]);
  }

  reportLimit(vertex: NodeVertex<Data>): void {
    vertex.send(this.limit, VERTEX_INDEX, true);
  }

  private startVertices(index: NodeVertex<Data>, registrations: readonly Registration[]): void {
    const { state } = index;
    const members = state.table<0>();
    for (const [id] of registrations) members.set(id, 0);
    // A run that was cut off has dropped messages, and cannot be continued.
    const isRestart = state.input === true || registrations.some(([, wantsRestart]) => wantsRestart);
    state.input = null;
    const message = { vertexCount: members.size, isRestart };
    const started = isRestart ? members.keys() : registrations.map(([id]) => id);
    for (const id of started) index.send(this.start, id, message);
  }
}
