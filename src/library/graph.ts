import type { Algorithm } from '../graph/algorithm.js';
import { checkId, type GraphEvent, type GraphInput } from '../graph/events.js';
import { graphProgram, type GraphProgram, type GraphShape } from '../graph/graph-program.js';
import { HELPER, type Node } from '../graph/node.js';
import { ROSTER } from '../graph/vertex-index.js';
import { Tracer, type TraceStep } from '../graph/trace.js';
import type { Change } from '../pregel/program.js';
import { readOnlyPages, type Storage } from '../pregel/storage.js';
import { checkBatch, Runner, type BatchResult, type StorageOptions } from './runner.js';

export interface GraphOptions extends GraphShape, StorageOptions {
  /** Gets each superstep of each batch. The last comes after the commit, which a throw from here cannot undo. */
  readonly trace?: ((step: TraceStep) => void) | undefined;
}

export interface VertexValue<Value> {
  readonly id: string;
  readonly value: Value;
}

export interface GraphBatchResult<Value> extends BatchResult<VertexValue<Value>> {
  /** The program was stopped at its limit of supersteps or iterations, and the values are those that it had then. */
  readonly hitLimit: boolean;
}

/** A graph whose vertices keep the values of one algorithm, as edges come and go. Calls take effect in their order. */
export class Graph<Value> {
  private constructor(
    private readonly program: GraphProgram<Value>,
    private readonly runner: Runner<Node<unknown>, GraphInput, Change<'vertex', Value>>,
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
    return runner.inTurn(async () => {
      const tracer = trace && new Tracer(program, trace);
      const { changes, rejected, stats } = await runner.commit(batch, tracer?.observer).catch((error: unknown) => {
        tracer?.end(false);
        throw error;
      });
      tracer?.end(true);
      const hitLimit = this.nodeOf(ROSTER, runner.committed)?.input === true;
      return {
        changes: changes.map(({ key, value }) => ({ id: key, value: value as Value })),
        rejected,
        stats,
        hitLimit,
      };
    });
  }

  /** Undefined if no event has named the vertex. */
  async get(id: string | number): Promise<Value | undefined> {
    const key = checkId(id, 'id');
    return this.runner.inTurn(() => {
      const node = this.nodeOf(key, this.runner.committed);
      return node && this.program.behaviour.valueOf(node, key);
    });
  }

  /** Streams every vertex, in no set order. Apply no batch until it has ended. */
  async *values(): AsyncGenerator<VertexValue<Value>> {
    const chunks = this.runner.scan((id, text, storage) =>
      id.startsWith(HELPER) ? null : { id, value: this.program.behaviour.valueOf(this.nodeOf(id, storage, text)!, id) },
    );
    for await (const chunk of chunks) yield* chunk;
  }

  /** Waits for the batches under way. */
  close(): Promise<void> {
    return this.runner.close();
  }

  private nodeOf(id: string, storage: Storage, text = storage.read(id)): Node<unknown> | undefined {
    return text === undefined ? undefined : this.program.codec.decode(text, id, readOnlyPages(storage, id));
  }
}
