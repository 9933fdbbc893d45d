import { INTERNAL_PREFIX, type NodePhase, type NodeVertex } from './node.js';

/** The id of the internal vertex that lists all vertices. Its input is true if the last run stopped at its limit. */
export const VERTEX_INDEX = `${INTERNAL_PREFIX}roster`;

/** Tells the index that a vertex is new, changed or removed. `loss` is for the index's `RestartRule`. */
export type Registration = readonly [id: string, loss: number, isRemoved: boolean];

/** Runs at the index, and says whether all vertices start afresh. They must if `start` says so already. */
type RestartRule<Data> = (
  index: NodeVertex<Data>,
  registrations: readonly Registration[],
  start: Start,
  isFirst: boolean,
) => boolean;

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
    isSetup: true,
    compute: (index, registrations) => this.startVertices(index, registrations),
  };

  readonly limit: NodePhase<Data, true> = {
    name: 'limit',
    compute: ({ state }) => void (state.input = true),
    combine: () => true,
  };

  constructor(
    private readonly start: NodePhase<Data, Start>,
    private readonly restartsAll: RestartRule<Data> = () => true,
  ) {}

  /** Lists the vertex and has it started. It must be called for every new vertex, and every removed one. */
  register(vertex: NodeVertex<Data>, loss = 0): void {
    vertex.send(this.phase, VERTEX_INDEX, [vertex.id, loss, vertex.state.isRemoved]);
  }

  reportLimit(vertex: NodeVertex<Data>): void {
    vertex.send(this.limit, VERTEX_INDEX, true);
  }

  private startVertices(index: NodeVertex<Data>, registrations: readonly Registration[]): void {
    const { state } = index;
    const members = state.table<0>();
    const isFirst = members.size === 0;
    for (const [id, , isRemoved] of registrations) {
      if (isRemoved) members.delete(id);
      else members.set(id, 0);
    }
    // A run that was cut off has dropped messages, and cannot be continued.
    const message = { vertexCount: members.size, isRestart: state.input === true };
    message.isRestart = this.restartsAll(index, registrations, message, isFirst);
    state.input = null;
    const started = message.isRestart ? members.keys() : registrations.filter(([, , gone]) => !gone).map(([id]) => id);
    for (const id of started) index.send(this.start, id, message);
  }
}
