import { hasHitLimit, type Algorithm } from '../graph/algorithm.js';
import { checkId, warnOfIgnored, type GraphEvent } from '../graph/events.js';
import { graphProgram, type GraphProgram, type GraphShape } from '../graph/graph-program.js';
import { checkChoice, optionNames, warnOfUnknown } from '../graph/options.js';
import { VERTEX_INDEX } from '../graph/vertex-index.js';
import { Tracer, type TraceStep } from '../graph/trace.js';
import type { ApplyOptions, BatchResult, StorageOptions } from './batch.js';
import { degreeAt, edgesAt, neighboursAt, ownEdges, type Direction, type GraphEdge } from './graph-edges.js';
import { readNode, readVertex, scanValues, scanVertices, type GraphRunner, type ShownVertex } from './graph-values.js';
import { checkBatch, Runner, signalOf } from './runner.js';

export interface GraphOptions extends GraphShape, StorageOptions {
  /** Gets each superstep of each batch. The last comes after the commit, which a throw from here cannot undo. */
  readonly trace?: ((step: TraceStep) => void) | undefined;
}

export interface VertexValue<Value> {
  readonly id: string;
  readonly value: Value;
}

export interface GraphBatchResult<Value> extends BatchResult<VertexValue<Value>> {
  /** The ids of the vertices that the batch removed, or that left a subgraph. They are not among the `changes`. */
  readonly removed: string[];
  /** The program was stopped at its limit of supersteps or iterations, and the values are those that it had then. */
  readonly hitLimit: boolean;
}

const OPTIONS = optionNames<GraphOptions>({
  store: true,
  partitions: true,
  cacheBytes: true,
  undirected: true,
  multigraph: true,
  placement: true,
  trace: true,
});

/** So many events of a batch are searched for misspelt fields. The rest are most likely made the same way. */
const PROOFREAD_EVENTS = 20;

/** A graph whose vertices keep the values of one algorithm, as edges come and go. Calls take effect in their order. */
export class Graph<Value> {
  private constructor(
    private readonly program: GraphProgram<Value>,
    private readonly runner: GraphRunner<Value>,
    private readonly options: GraphOptions,
  ) {}

  static async open<Value>(algorithm: Algorithm<Value>, options: GraphOptions = {}): Promise<Graph<Value>> {
    warnOfUnknown('Graph.open', options, OPTIONS);
    const program = graphProgram(algorithm, options);
    return new Graph(program, await Runner.open(program, options), { ...options });
  }

  /** Applies a batch in order, brings the values up to date, and commits. If it throws, nothing was committed. */
  async apply(events: Iterable<GraphEvent>, options?: ApplyOptions): Promise<GraphBatchResult<Value>> {
    const { program, runner } = this;
    const { trace, multigraph } = this.options;
    const signal = signalOf(options);
    let count = 0;
    const batch = checkBatch(events, (event) => {
      if (count++ < PROOFREAD_EVENTS) warnOfIgnored(event, multigraph);
      return program.check(event);
    });
    return runner.enqueue(async () => {
      const tracer = trace && new Tracer(program, trace);
      const { changes, rejected, stats } = await runner
        .apply(batch, { observer: tracer?.observer, ...(signal && { signal }) })
        .catch((error: unknown) => {
          tracer?.end(false);
          throw error;
        });
      tracer?.end(true);
      const index = readNode(program, runner.committed, VERTEX_INDEX);
      return {
        changes: changes
          .filter(({ isRemoved }) => !isRemoved)
          .map(({ key, value }) => ({ id: key, value: value as Value })),
        removed: changes.filter(({ isRemoved }) => isRemoved).map(({ key }) => key),
        rejected,
        stats,
        hitLimit: index !== undefined && hasHitLimit(program.behaviour, index),
      };
    }, signal);
  }

  /** Undefined if the graph has no such vertex. */
  get(id: string | number): Promise<Value | undefined> {
    return this.read(id, 'both', (vertex) => this.program.behaviour.valueOf(vertex.node, vertex.id));
  }

  /** The vertex's edges: first those that leave it, each side in the id order of the far ends. */
  async edgesOf<EdgeData = unknown>(
    id: string | number,
    direction: Direction = 'both',
  ): Promise<GraphEdge<EdgeData>[]> {
    return (await this.read(id, direction, (vertex) => edgesAt<EdgeData>(vertex.view, vertex.id, direction))) ?? [];
  }

  /** The far ends of the vertex's edges, each once, in id order. */
  async neighbours(id: string | number, direction: Direction = 'both'): Promise<string[]> {
    return (await this.read(id, direction, ({ view }) => neighboursAt(view, direction))) ?? [];
  }

  /** How many edges the vertex has. They are counted as they come, so none is read. */
  async degree(id: string | number, direction: Direction = 'both'): Promise<number> {
    return (await this.read(id, direction, ({ view }) => degreeAt(view, direction))) ?? 0;
  }

  /** Streams every vertex, in no set order. Apply no batch until it has ended. */
  values(): AsyncGenerator<VertexValue<Value>> {
    return scanValues(this.program, this.runner);
  }

  /** The same for every edge. What it lists are events too. */
  edges<EdgeData = unknown>(): AsyncGenerator<GraphEdge<EdgeData>> {
    return scanVertices(this.program, this.runner, ({ id, view }) => ownEdges<EdgeData>(view, id));
  }

  /** Waits for the batches under way. */
  close(): Promise<void> {
    return this.runner.close();
  }

  private async read<Result>(
    id: string | number,
    direction: Direction,
    pick: (vertex: ShownVertex) => Result,
  ): Promise<Result | undefined> {
    const key = checkId(id, 'id');
    checkChoice('direction', direction, ['out', 'in', 'both']);
    return this.runner.enqueue(() => {
      const vertex = readVertex(this.program, this.runner.committed, key);
      return vertex && pick(vertex);
    });
  }
}
