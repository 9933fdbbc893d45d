import type { Algorithm } from '../graph/algorithm.js';
import { checkId, type GraphEvent } from '../graph/events.js';
import { graphProgram, type GraphProgram, type GraphShape } from '../graph/graph-program.js';
import { VERTEX_INDEX } from '../graph/vertex-index.js';
import { Tracer, type TraceStep } from '../graph/trace.js';
import type { BatchResult, StorageOptions } from './batch.js';
import { readNode, scanValues, type GraphRunner } from './graph-values.js';
import { checkBatch, Runner } from './runner.js';

export interface GraphOptions extends GraphShape, StorageOptions {
  /** Gets each superstep of each batch. The last comes after the commit, which a throw from here cannot undo. */
  readonly trace?: ((step: TraceStep) => void) | undefined;
}

export interface VertexValue<Value> {
  readonly id: string;
  readonly value: Value;
}

export interface GraphBatchResult<Value> extends BatchResult<VertexValue<Value>> {
  /** The ids of the vertices that the batch removed. They are not among the `changes`. */
  readonly removed: string[];
  /** The program was stopped at its limit of supersteps or iterations, and the values are those that it had then. */
  readonly hitLimit: boolean;
}

/** A graph whose vertices keep the values of one algorithm, as edges come and go. Calls take effect in their order. */
export class Graph<Value> {
  private constructor(
    private readonly program: GraphProgram<Value>,
    private readonly runner: GraphRunner<Value>,
    private readonly trace: GraphOptions['trace'],
  ) {}

  static async open<Value>(algorithm: Algorithm<Value>, options: GraphOptions = {}): Promise<Graph<Value>> {
    const program = graphProgram(algorithm, options);
    return new Graph(program, await Runner.open(program, options), options.trace);
  }

  /** Applies a batch in order, brings the values up to date, and commits. If it throws, nothing was committed. */
  async apply(events: Iterable<GraphEvent>): Promise<GraphBatchResult<Value>> {
    const { program, runner, trace } = this;
    const batch = checkBatch(events, (event) => program.check(event));
    return runner.enqueue(async () => {
      const tracer = trace && new Tracer(program, trace);
      const { changes, rejected, stats } = await runner
        .apply(batch, { observer: tracer?.observer })
        .catch((error: unknown) => {
          tracer?.end(false);
          throw error;
        });
      tracer?.end(true);
      const hitLimit = readNode(program, runner.committed, VERTEX_INDEX)?.input === true;
      return {
        changes: changes
          .filter(({ isRemoved }) => !isRemoved)
          .map(({ key, value }) => ({ id: key, value: value as Value })),
        removed: changes.filter(({ isRemoved }) => isRemoved).map(({ key }) => key),
        rejected,
        stats,
        hitLimit,
      };
    });
  }

  /** Undefined if no event has named the vertex. */
  async get(id: string | number): Promise<Value | undefined> {
    const key = checkId(id, 'id');
    return this.runner.enqueue(() => {
      const node = readNode(this.program, this.runner.committed, key);
      return node && this.program.behaviour.valueOf(node, key);
    });
  }

  /** Streams every vertex, in no set order. Apply no batch until it has ended. */
  values(): AsyncGenerator<VertexValue<Value>> {
    return scanValues(this.program, this.runner);
  }

  /** Waits for the batches under way. */
  close(): Promise<void> {
    return this.runner.close();
  }
}
