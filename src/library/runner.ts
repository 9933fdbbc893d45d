import { CardgraphError, catchRejection, unlessRejected, UsageError, type Rejection } from '../errors.js';
import { warnOfUnknown } from '../graph/options.js';
import { runPipeline, type Pipeline } from '../pipeline/pipeline.js';
import type { Batch, ComputedEpoch, ItemOf } from '../pipeline/ports.js';
import type { Stats } from '../pipeline/stats.js';
import type { EpochOptions } from '../pregel/epoch.js';
import { MemoryStorage } from '../pregel/memory-storage.js';
import type { Program } from '../pregel/program.js';
import type { ScannableStorage } from '../pregel/storage.js';
import { requireCurrent } from '../service/restore/store.js';
import type { GraphStore } from '../store/graph-store.js';
import type { ApplyOptions, BatchResult, StorageOptions } from './batch.js';

/** Runs a program in this process, on a graph in memory or on disk, with no Kafka. Its work is queued in call order. */
export class Runner<State, Input, Output> {
  private queue: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;
  private isClosed = false;
  private commits = 0;

  private constructor(
    private readonly program: Program<State, Input, Output>,
    private readonly store: MemoryStorage | GraphStore,
  ) {}

  static async open<State, Input, Output>(
    program: Program<State, Input, Output>,
    { store: directory, partitions, cacheBytes }: StorageOptions,
    keyFingerprint: string | null = null,
  ): Promise<Runner<State, Input, Output>> {
    if (directory === undefined) return new Runner(program, new MemoryStorage());
    // Loaded here, so that a graph in memory needs no native module.
    const { GraphStore } = await import('../store/graph-store.js');
    const { name, placement } = program;
    const store = await GraphStore.open({
      directory,
      partitions,
      cacheBytes,
      program: name,
      placement,
      keyFingerprint,
    });
    try {
      await requireCurrent(store);
    } catch (error) {
      await store.close();
      throw error;
    }
    return new Runner(program, store);
  }

  /** The graph as the last finished batch left it. */
  get committed(): ScannableStorage {
    if (this.isClosed) throw closed();
    return this.store instanceof MemoryStorage ? this.store : this.store.committed;
  }

  /** Runs `work` when all that was asked for earlier has ended. If `signal` aborts before then, it rejects at once. */
  enqueue<Result>(work: () => Result | Promise<Result>, signal?: AbortSignal): Promise<Result> {
    if (this.closing !== undefined) return Promise.reject(closed());
    const earlier = this.queue;
    const result = (signal ? unlessAborted(earlier, signal) : earlier).then(work);
    this.queue = result.then(undefined, () => earlier);
    return result;
  }

  /** Runs a source through the pipeline. Callers that may overlap go through `enqueue`. */
  async run<Of extends Batch<ItemOf<Of>>>(
    ends: Omit<Pipeline<Of, State, Input, Output>, 'program' | 'store'>,
  ): Promise<Stats> {
    const { program, store } = this;
    if (!(store instanceof MemoryStorage)) refuseIfFed(store);
    const commit = (epoch: ComputedEpoch<Of, Output>): Promise<void> => {
      this.commits++;
      return ends.sink.commit(epoch);
    };
    return runPipeline({ ...ends, program, store, sink: { commit }, maxInFlight: 1 });
  }

  /** Commits all of one batch or, if it throws, nothing. */
  async apply(items: readonly (Input | Rejection)[], options: EpochOptions = {}): Promise<BatchResult<Output>> {
    let result!: BatchResult<Output>;
    await this.run({
      source: [{ items }],
      decode: unlessRejected,
      epochOptions: () => (options.signal ? { ...options, maxTurnMs: ABORT_LATENCY_MS } : options),
      sink: {
        commit: ({ outputs, rejections, counts: { supersteps, activations, messages, vertexReads }, persist }) => {
          options.signal?.throwIfAborted();
          const stats = { supersteps, activations, messages, vertexReads };
          result = { changes: [...outputs], rejected: [...rejections], stats };
          return persist();
        },
      },
    });
    return result;
  }

  /** What `read` makes of each vertex. A batch in between would mix two states of the graph, so that is an error. */
  async *scan<Item>(
    read: (id: string, text: string, storage: ScannableStorage) => Item | null,
  ): AsyncGenerator<Item[]> {
    const commits = await this.enqueue(() => this.commits);
    const storage = this.committed;
    for await (const chunk of storage.scan()) {
      for (let at = 0; at < chunk.length; at += SCAN_CHUNK) {
        if (this.isClosed) throw closed();
        if (this.commits !== commits) throw new UsageError('A batch was applied while the results were being listed.');
        const items = chunk.slice(at, at + SCAN_CHUNK).map(([id, text]) => read(id, text, storage));
        yield items.filter((item) => item !== null);
      }
    }
  }

  close(): Promise<void> {
    return (this.closing ??= this.enqueue(async () => {
      this.isClosed = true;
      if (!(this.store instanceof MemoryStorage)) await this.store.close();
    }));
  }
}

const SCAN_CHUNK = 500;
/** How long a batch with a signal may keep the event loop, and so the timer or handler that would abort it. */
const ABORT_LATENCY_MS = 20;

function unlessAborted(wait: Promise<unknown>, signal: AbortSignal): Promise<void> {
  return new Promise<void>((resolve) => {
    const end = (): void => {
      signal.removeEventListener('abort', end);
      resolve();
    };
    signal.addEventListener('abort', end);
    void wait.then(end);
    if (signal.aborted) end();
  }).then(() => signal.throwIfAborted());
}

export function signalOf(options: ApplyOptions | undefined): AbortSignal | undefined {
  const signal = options?.signal ?? undefined;
  if (options instanceof AbortSignal || (signal !== undefined && !(signal instanceof AbortSignal))) {
    throw new UsageError('Give apply an AbortSignal as an option, as in apply(events, { signal: controller.signal }).');
  }
  warnOfUnknown('apply', options, ['signal']);
  return signal;
}

/** Checks the events at once, since the caller may change them while the batch waits for its turn. */
export function checkBatch<Input>(events: Iterable<unknown>, check: (event: unknown) => Input): (Input | Rejection)[] {
  if (typeof events !== 'object' || typeof events?.[Symbol.iterator] !== 'function') {
    throw new UsageError('A batch must be an array, or another iterable, of events.');
  }
  return Array.from(events, (event) => catchRejection(() => check(event)));
}

/** A service's store changes only by way of Kafka. */
export function refuseIfFed(
  { feed, directory }: GraphStore,
  advice = 'Send them to its topics, as "cardgraph publish" does',
): void {
  if (feed === undefined) return;
  throw new CardgraphError(
    'store_fed',
    `The store in ${directory} belongs to a service, whose topics would not hear of these events. ` +
      `${advice}, or name another store.`,
  );
}

function closed(): CardgraphError {
  return new UsageError('The graph has been closed.');
}
