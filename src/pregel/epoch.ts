import { setImmediate } from 'node:timers/promises';
import { CardgraphError, messageOf, Rejection } from '../errors.js';
import type { Delivery } from './mailbox.js';
import type { Peers, RejectedInput } from './peers.js';
import { MessageRouter } from './message-router.js';
import type { Codec, Phase, Program, Vertex } from './program.js';
import type { Storage, Texts, Write } from './storage.js';
import { WorkingVertex, type EpochContext } from './working-vertex.js';

export interface EpochOptions {
  /** The other workers. Left out by a worker that owns every partition. */
  readonly peers?: Peers;
  /** Work that is left after this many supersteps is dropped, and `hitLimit` says so. */
  readonly maxSupersteps?: number;
  /** Abandons the epoch. */
  readonly signal?: AbortSignal;
  /** Is called instead of each `phase.compute`, and must call that itself. A trace uses it to watch the vertices. */
  readonly observer?: Observer;
}

export type Observer = <State>(phase: Phase<State, unknown>, vertex: Vertex<State>, messages: unknown[]) => void;

export interface EpochStats {
  supersteps: number;
  /** How often a vertex ran, in any phase. */
  activations: number;
  messages: number;
  /** How many distinct vertices were loaded, from cache or disk. */
  vertexReads: number;
  pageReads: number;
}

export interface EpochResult<Output> {
  readonly writes: Write[];
  readonly outputs: Output[];
  readonly rejections: RejectedInput[];
  readonly stats: EpochStats;
  readonly hitLimit: boolean;
}

/**
 * Applies inputs to the graph and runs supersteps until every vertex has halted and no message is left. Only vertices
 * that get an input or a message are read. The storage is left as it was: the result says what to write.
 */
export function runEpoch<State, Input, Output>(
  program: Program<State, Input, Output>,
  storage: Storage,
  inputs: readonly Input[],
  options: EpochOptions = {},
): Promise<EpochResult<Output>> {
  return new Epoch(program, storage, options).run(inputs);
}

/** The error for a throw from a program's own code, which says where it happened. */
export function programFailure(id: string, superstep: number, step: string, cause: unknown): CardgraphError {
  const place = `vertex ${JSON.stringify(id)} in superstep ${superstep} (${step})`;
  return new CardgraphError('program_failed', `The program failed at ${place}: ${messageOf(cause)}`, { cause });
}

/** An input as a message to its vertex. It names the worker that read it, which is told if it is rejected. */
type RoutedInput<Input> = readonly [worker: number, index: number, input: Input];

/** An epoch yields to the event loop after this many vertices, so that heartbeats, commits and signals are served. */
const VERTICES_PER_TURN = 4096;
const READS_PER_TURN = 16_384;

class Epoch<State, Input, Output> implements EpochContext<State> {
  readonly codec: Codec<State>;
  readonly router: MessageRouter<State, WorkingVertex<State>>;
  readonly writes: Write[] = [];
  readonly stats: EpochStats = { supersteps: 0, activations: 0, messages: 0, vertexReads: 0, pageReads: 0 };
  private readonly vertices = new Map<string, WorkingVertex<State>>();
  private readonly inputPhase: Phase<State, RoutedInput<Input>>;

  constructor(
    private readonly program: Program<State, Input, Output>,
    readonly storage: Storage,
    private readonly options: EpochOptions,
  ) {
    this.codec = program.codec;
    this.inputPhase = { name: 'input', compute: (vertex, inputs) => this.applyInputs(vertex, inputs) };
    const stages = [[this.inputPhase], ...program.stages];
    const { aggregators = [], placement } = program;
    this.router = new MessageRouter(stages, aggregators, (id) => this.vertex(id), options.peers, placement);
  }

  async run(inputs: readonly Input[]): Promise<EpochResult<Output>> {
    const { router, program, stats, options } = this;
    const self = options.peers?.self ?? 0;
    inputs.forEach((input, index) => router.send(this.inputPhase, program.targetOf(input), [self, index, input]));

    let stage = await router.nextStage(0);
    while (stage !== undefined && stats.supersteps < (options.maxSupersteps ?? Infinity)) {
      await this.superstep(stage);
      stage = await router.nextStage(++stats.supersteps);
    }

    const outputs = await this.save();
    return { writes: this.writes, outputs, rejections: router.rejections, stats, hitLimit: stage !== undefined };
  }

  private async superstep(stage: number): Promise<void> {
    // The stage's mailboxes are all emptied first, so that nothing sent in this superstep arrives in it.
    const mailboxes = this.router.stages[stage]!.filter((mailbox) => mailbox.hasWork);
    const deliveries = mailboxes.map((mailbox) => mailbox.deliver());
    const loading = this.loadMissing(deliveries);
    if (loading !== undefined) await loading;
    for (let at = 0; at < deliveries.length; at++) {
      const { recipients, inboxes } = deliveries[at]!;
      for (let next = 0; next < recipients.length; next++) {
        this.compute(mailboxes[at]!.phase, recipients[next]!, inboxes[next]!);
        if (++this.stats.activations % VERTICES_PER_TURN === 0) await this.yieldTurn();
      }
    }
  }

  private compute(phase: Phase<State, unknown>, vertex: WorkingVertex<State>, messages: unknown[]): void {
    try {
      const { observer } = this.options;
      if (observer === undefined) phase.compute(vertex, messages);
      else observer(phase, vertex, messages);
    } catch (cause) {
      if (cause instanceof CardgraphError && !(cause instanceof Rejection)) throw cause;
      const superstep = Math.max(0, vertex.superstep - (this.program.setupSupersteps ?? 0));
      throw programFailure(vertex.id, superstep, phase.name, cause);
    }
  }

  private applyInputs(vertex: Vertex<State>, inputs: readonly RoutedInput<Input>[]): void {
    for (const [worker, index, input] of inputs) {
      try {
        this.program.apply(vertex, input, index);
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        this.router.reject(worker, { index, code: error.code, message: error.message });
      }
    }
    this.program.applied?.(vertex);
  }

  private vertex(id: string): WorkingVertex<State> {
    let vertex = this.vertices.get(id);
    if (vertex === undefined) this.vertices.set(id, (vertex = new WorkingVertex(id, this)));
    return vertex;
  }

  private loadMissing(deliveries: readonly Delivery<WorkingVertex<State>>[]): void | Promise<void> {
    const missing: WorkingVertex<State>[] = [];
    for (const { recipients } of deliveries) {
      for (const vertex of recipients) {
        if (!vertex.isRequested) missing.push(vertex);
        vertex.isRequested = true;
      }
    }
    if (missing.length === 0) return;
    this.stats.vertexReads += missing.length;
    return missing.length <= READS_PER_TURN ? this.load(missing) : this.loadInTurns(missing);
  }

  private async loadInTurns(missing: readonly WorkingVertex<State>[]): Promise<void> {
    for (let at = 0; at < missing.length; at += READS_PER_TURN) {
      await this.load(missing.slice(at, at + READS_PER_TURN));
      await this.yieldTurn();
    }
  }

  private load(missing: readonly WorkingVertex<State>[]): void | Promise<void> {
    const load = (texts: Texts): void => missing.forEach((vertex, at) => vertex.load(texts[at]));
    const texts = this.storage.readMany(missing.map((vertex) => vertex.id));
    return Array.isArray(texts) ? load(texts) : texts.then(load);
  }

  private async save(): Promise<Output[]> {
    const outputs: Output[] = [];
    const emit = (output: Output): void => void outputs.push(output);
    let count = 0;
    for (const vertex of this.vertices.values()) {
      if (vertex.isRequested && vertex.save()) this.program.publish(vertex, emit);
      if (++count % VERTICES_PER_TURN === 0) await this.yieldTurn();
    }
    return outputs;
  }

  private async yieldTurn(): Promise<void> {
    await setImmediate();
    this.options.signal?.throwIfAborted();
  }
}
