import { setImmediate } from 'node:timers/promises';
import { CardgraphError, messageOf, Rejection } from '../errors.js';
import { deliveriesFrom } from './messages/deliveries.js';
import type { Delivery } from './messages/mailbox.js';
import type { Peers, RejectedInput } from './peers.js';
import { MessageRouter } from './messages/message-router.js';
import { keep, touch } from './prefetch.js';
import type { Phase, Program, SettledVertex, Vertex } from './program.js';
import { SHARE, type Scratch } from './spill/scratch.js';
import { Spool } from './spill/spool.js';
import type { DecodedVertices, Storage, Write } from './storage.js';
import { PREFETCHED_VERTICES, VertexTable } from './vertex-table.js';
import { WorkingSet } from './working-set.js';
import type { EpochContext } from './working-vertex.js';

export interface EpochOptions {
  /** The other workers. Left out by a worker that owns every partition. */
  readonly peers?: Peers;
  /** Work that is left after this many supersteps is dropped, and `hitLimit` says so. */
  readonly maxSupersteps?: number;
  /** Bounds the epoch's memory, if the program's codec can suspend a state. The result needs it until it is read. */
  readonly scratch?: Scratch | undefined;
  /** Abandons the epoch. */
  readonly signal?: AbortSignal;
  /** Also gives the event loop a turn this often, so that a program with slow vertices heeds the signal soon. */
  readonly maxTurnMs?: number;
  /** Is called instead of each `phase.compute`, and must call that itself. A trace uses it to watch the vertices. */
  readonly observer?: Observer;
}

export type Observer = <State>(phase: Phase<State, unknown>, vertex: Vertex<State>, messages: unknown[]) => void;

export interface EpochStats {
  supersteps: number;
  /** How often a vertex ran, in any phase. */
  activations: number;
  messages: number;
  /** How many distinct vertices were needed, whether they came from memory or from disk. */
  vertexReads: number;
  pageReads: number;
}

export interface EpochResult<Output> {
  readonly writes: Spool<Write>;
  /** For the storage to keep with the writes, if it has room. Undefined if the program's codec cannot carry over. */
  readonly decoded: DecodedVertices | undefined;
  readonly outputs: Spool<Output>;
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
  return new Epoch(program, storage, inputs, options).run();
}

/** The error for a throw from a program's own code, which says where it happened. */
export function programFailure(id: string, superstep: number, step: string, cause: unknown): CardgraphError {
  // A combiner runs within the sender's code, and has already said where it failed.
  if (cause instanceof CardgraphError && cause.code === 'program_failed') return cause;
  const place = `vertex ${JSON.stringify(id)} in superstep ${superstep} (${step})`;
  return new CardgraphError('program_failed', `The program failed at ${place}: ${messageOf(cause)}`, { cause });
}

/**
 * An input as a message to its vertex: its place among this worker's inputs. One that travels also names the worker that
 * read it, which is told if it is rejected.
 */
type RoutedInput<Input> = number | readonly [worker: number, index: number, input: Input];

/** Vertices are read and run this many at a time. Then the event loop gets a turn, for heartbeats, commits and signals. */
const VERTICES_PER_TURN = 4096;
const ACTIVATIONS_PER_CLOCK_READ = 16;

interface Turn {
  readonly firstActivation: number;
  readonly endMs: number | undefined;
}

/** About what an output takes on the heap, besides the ids that it shares with its vertex's text. */
const OUTPUT_BYTES = 200;

class Epoch<State, Input, Output> implements EpochContext<State> {
  readonly router: MessageRouter<State>;
  readonly writes: Spool<Write>;
  readonly sendings: (() => void)[] = [];
  private readonly scratch: Scratch | undefined;
  readonly stats: EpochStats = { supersteps: 0, activations: 0, messages: 0, vertexReads: 0, pageReads: 0 };
  private readonly table: VertexTable<State>;
  private readonly vertices: WorkingSet<State>;
  private readonly inputPhase: Phase<State, RoutedInput<Input>>;
  private turn: Turn;

  constructor(
    private readonly program: Program<State, Input, Output>,
    readonly storage: Storage,
    private readonly inputs: readonly Input[],
    private readonly options: EpochOptions,
  ) {
    const { codec, stages, aggregators = [], placement } = program;
    this.scratch = codec.suspension && options.scratch;
    this.writes = new Spool(this.scratch, SHARE.writes);
    this.turn = this.newTurn();
    const kept = storage.takeDecoded?.() as VertexTable<State> | undefined;
    this.table = kept?.codec === codec ? kept : new VertexTable(codec);
    this.vertices = new WorkingSet(this.table, this.scratch);
    this.inputPhase = { name: 'input', compute: (vertex, routed) => this.applyInputs(vertex, routed) };
    this.router = new MessageRouter(
      [[this.inputPhase], ...stages],
      aggregators,
      this.table,
      options,
      placement,
      this.scratch,
    );
  }

  async run(): Promise<EpochResult<Output>> {
    const { router, table, stats, options } = this;
    table.epoch = this;
    this.routeInputs();

    let stage = await router.nextStage();
    while (stage !== undefined && stats.supersteps < (options.maxSupersteps ?? Infinity)) {
      await this.superstep(stage);
      stats.supersteps++;
      stage = await router.nextStage();
    }

    const outputs = await this.save();
    table.epoch = undefined!;
    const decoded = table.codec.carryOver && table;
    const hitLimit = stage !== undefined;
    return { writes: this.writes, decoded, outputs, rejections: router.rejections, stats, hitLimit };
  }

  private async superstep(stage: number): Promise<void> {
    // The stage's mailboxes are all emptied first, so that nothing sent in this superstep arrives in it.
    const mailboxes = this.router.stages[stage]!.filter((mailbox) => mailbox.hasWork);
    for (const delivery of deliveriesFrom(mailboxes, this.table)) {
      for (let start = 0; start < delivery.recipients.length; start += VERTICES_PER_TURN) {
        const end = Math.min(start + VERTICES_PER_TURN, delivery.recipients.length);
        const reading = this.vertices.read(delivery, start, end);
        if (reading !== undefined) await reading;
        for (let place = start; place < end; place++) {
          if (place % PREFETCHED_VERTICES === 0) this.table.prefetch(delivery.recipients, place);
          this.compute(delivery, place);
          if (this.sendings.length > 0) await this.finishSending(delivery, place);
          if (this.isTurnOver()) await this.yieldTurn();
        }
        if (this.vertices.isFull) await this.vertices.evict(() => this.yieldTurn());
      }
      delivery.finish?.(this.stats);
      if (delivery.isPart || this.isTurnOver()) await this.yieldTurn();
    }
  }

  private compute({ phase, recipients, inboxAt }: Delivery<State>, place: number): void {
    const vertex = this.table.at(recipients[place]!);
    vertex.takeUp();
    this.stats.activations++;
    try {
      const { observer } = this.options;
      if (observer === undefined) phase.compute(vertex, inboxAt(place));
      else observer(phase, vertex, inboxAt(place));
    } catch (cause) {
      throw this.failureAt(vertex, phase, cause);
    }
  }

  private async finishSending({ phase, recipients }: Delivery<State>, place: number): Promise<void> {
    for (const send of this.sendings.splice(0)) {
      await this.yieldTurn();
      try {
        send();
      } catch (cause) {
        throw this.failureAt(this.table.at(recipients[place]!), phase, cause);
      }
    }
  }

  private failureAt(vertex: Vertex<State>, phase: Phase<State, unknown>, cause: unknown): CardgraphError {
    if (cause instanceof CardgraphError && !(cause instanceof Rejection)) return cause;
    const superstep = Math.max(0, vertex.superstep - (this.program.setupSupersteps ?? 0));
    return programFailure(vertex.id, superstep, phase.name, cause);
  }

  private routeInputs(): void {
    const { router, program, inputPhase } = this;
    this.inputs.forEach((input, index) => {
      const target = program.targetOf(input);
      const isLocal = router.otherOwnerOf(target) === undefined;
      router.send(inputPhase, target, isLocal ? index : [this.self, index, input]);
    });
  }

  private applyInputs(vertex: Vertex<State>, routed: readonly RoutedInput<Input>[]): void {
    let sum = 0;
    for (const each of routed) if (typeof each === 'number') sum += touch(this.inputs[each]);
    keep(sum);
    for (const each of routed) {
      if (typeof each === 'number') this.applyInput(vertex, this.self, each, this.inputs[each]!);
      else this.applyInput(vertex, ...each);
    }
    this.program.applied?.(vertex);
  }

  private applyInput(vertex: Vertex<State>, worker: number, index: number, input: Input): void {
    try {
      this.program.apply(vertex, input, index);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      this.router.reject(worker, { index, code: error.code, message: error.message });
    }
  }

  private async save(): Promise<Spool<Output>> {
    const outputs = new Spool<Output>(this.scratch, SHARE.outputs);
    let outputBytes = 0;
    const emit = (output: Output): void => outputs.push(output, outputBytes);
    const publish = (vertex: SettledVertex<State>, text = ''): void => {
      outputBytes = OUTPUT_BYTES + 3 * text.length;
      this.program.publish(vertex, emit);
    };
    let count = 0;
    for (const vertex of this.vertices.all()) {
      vertex.save(publish);
      if (++count % VERTICES_PER_TURN === 0) await this.yieldTurn();
    }
    return outputs;
  }

  private get self(): number {
    return this.options.peers?.self ?? 0;
  }

  private isTurnOver(): boolean {
    const { turn } = this;
    const count = this.stats.activations - turn.firstActivation;
    if (count >= VERTICES_PER_TURN) return true;
    return turn.endMs !== undefined && count % ACTIVATIONS_PER_CLOCK_READ === 0 && performance.now() > turn.endMs;
  }

  private newTurn(): Turn {
    const { maxTurnMs } = this.options;
    return { firstActivation: this.stats.activations, endMs: maxTurnMs && performance.now() + maxTurnMs };
  }

  private async yieldTurn(): Promise<void> {
    await setImmediate();
    this.turn = this.newTurn();
    this.options.signal?.throwIfAborted();
  }
}
