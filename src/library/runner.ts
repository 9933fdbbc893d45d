import { CardgraphError, Rejection, UsageError } from '../errors.js';
import { runEpoch, type Observer } from '../pregel/epoch.js';
import { MemoryStorage } from '../pregel/memory-storage.js';
import type { Program } from '../pregel/program.js';
import type { ScannableStorage } from '../pregel/storage.js';
import type { GraphStore } from '../store/graph-store.js';

export interface StorageOptions {
  /** A folder for LevelDB, which is made if need be. Without one, the graph lives in memory. */
  readonly store?: string | undefined;
  /** Of a new store; 8 by default. */
  readonly partitions?: number | undefined;
  /** The memory for a store's cached vertices; 256 MiB by default. */
  readonly cacheBytes?: number | undefined;
}

/** An event that changed nothing. The others of its batch were applied. */
export interface RejectedEvent {
  /** Its place in the batch, from 0. */
  readonly index: number;
  readonly code: string;
  readonly message: string;
}

export interface BatchStats {
  readonly supersteps: number;
  /** Calls of any vertex program. */
  readonly activations: number;
  readonly messages: number;
  /** Distinct vertices, from cache or disk. */
  readonly vertexReads: number;
}

export interface BatchResult<Change> {
  /** The results that differ from what they were before the batch. */
  readonly changes: Change[];
  readonly rejected: RejectedEvent[];
  readonly stats: BatchStats;
}

/** A program and its graph, in memory or on disk, for callers who hand over batches themselves. */
export class Runner<State, Input, Output> {
  private lastTurn: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;
  private isClosed = false;
  private commits = 0;

  private constructor(
    private readonly program: Program<State, Input, Output>,
    private readonly home: MemoryStorage | GraphStore,
  ) {}

  static async open<State, Input, Output>(
    program: Program<State, Input, Output>,
    { store: directory, partitions, cacheBytes }: StorageOptions,
  ): Promise<Runner<State, Input, Output>> {
    if (directory === undefined) return new Runner(program, new MemoryStorage());
    // Loaded here, so that a graph in memory needs no native module.
    const { GraphStore } = await import('../store/graph-store.js');
    const { name, placement } = program;
    const store = await GraphStore.open({ directory, partitions, cacheBytes, program: name, placement });
    return new Runner(program, store);
  }

  /** The graph as the last finished batch left it. */
  get committed(): ScannableStorage {
    if (this.isClosed) throw closed();
    return this.home instanceof MemoryStorage ? this.home : this.home.committed;
  }

  /** Runs `work` when all that was asked for earlier has ended. */
  inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    if (this.closing !== undefined) return Promise.reject(closed());
    const result = this.lastTurn.then(work);
    this.lastTurn = result.catch(() => undefined);
    return result;
  }

  /** Call it in turn. It commits all of the batch or, if it throws, nothing. */
  async commit({ inputs, places, rejected }: Checked<Input>, observer?: Observer): Promise<BatchResult<Output>> {
    const { home } = this;
    if (!(home instanceof MemoryStorage) && home.feed !== undefined) {
      const cause = `The store in ${home.directory} belongs to a service, whose topics would not hear of this batch.`;
      throw new CardgraphError('store_fed', `${cause} Send the events to its topic, or name another store.`);
    }
    const { writes, outputs, refusals, stats } = await runEpoch(this.program, home, inputs, { observer });
    this.commits++;
    if (home instanceof MemoryStorage) home.apply(writes);
    else {
      try {
        await home.stage(writes)();
      } finally {
        home.discardStaged();
      }
    }
    const refused = refusals.map((refusal) => ({ ...refusal, index: places[refusal.index]! }));
    const { supersteps, activations, messages, vertexReads } = stats;
    return {
      changes: outputs,
      rejected: [...rejected, ...refused].sort((a, b) => a.index - b.index),
      stats: { supersteps, activations, messages, vertexReads },
    };
  }

  /** What `read` makes of each vertex. A batch in between would mix two states of the graph, so that is an error. */
  async *scan<Item>(
    read: (id: string, text: string, storage: ScannableStorage) => Item | null,
  ): AsyncGenerator<Item[]> {
    const commits = await this.inTurn(() => this.commits);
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
    return (this.closing ??= this.inTurn(async () => {
      this.isClosed = true;
      if (!(this.home instanceof MemoryStorage)) await this.home.close();
    }));
  }
}

const SCAN_CHUNK = 500;

export interface Checked<Input> {
  readonly inputs: Input[];
  /** For each input, its event's place in the batch. */
  readonly places: number[];
  readonly rejected: RejectedEvent[];
}

/** `check` throws a `Rejection` for a bad event, and gives undefined for one that says nothing. */
export function checkBatch<Input>(
  events: Iterable<unknown>,
  check: (event: unknown) => Input | undefined,
): Checked<Input> {
  if (typeof events !== 'object' || typeof events?.[Symbol.iterator] !== 'function') {
    throw new UsageError('A batch must be an array, or another iterable, of events.');
  }
  const checked: Checked<Input> = { inputs: [], places: [], rejected: [] };
  let index = -1;
  for (const event of events) {
    index++;
    try {
      const input = check(event);
      if (input === undefined) continue;
      checked.inputs.push(input);
      checked.places.push(index);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      checked.rejected.push({ index, code: error.code, message: error.message });
    }
  }
  return checked;
}

function closed(): CardgraphError {
  return new UsageError('The graph has been closed.');
}
