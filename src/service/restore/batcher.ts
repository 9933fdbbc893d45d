import type { RestoreContext } from '../context.js';
import { Compactor } from './compactor.js';
import { encodeCheckpoints, type Checkpoint } from './store.js';

/** About what a key takes in memory while it is written. */
export const ENTRY_BYTES = 200;
/** This leaves most of the compactor's slots free, so that few keys share one. */
const BYTES_PER_SLOT = 64;

/**
 * Gathers a restore's records into large writes. Until the brokers compact it, a changelog has several versions of each
 * vertex, and only the last in a batch is written. One batch is written while the next is gathered.
 */
export class RestoreBatcher {
  /** Settles when the store has all that was flushed. */
  written = Promise.resolve();
  readonly graph: Compactor;

  /** Each batch takes `checkpoints` along as they then are, so they must never be ahead of what was added. */
  constructor(
    private readonly context: RestoreContext,
    private readonly checkpoints: ReadonlyMap<number, Checkpoint>,
  ) {
    this.graph = new Compactor(context.settings.restoreBatchBytes / BYTES_PER_SLOT);
  }

  /** Replaced versions count too, which bounds the work that an interruption loses. */
  get isFull(): boolean {
    return this.graph.bytes + this.graph.size * ENTRY_BYTES >= this.context.settings.restoreBatchBytes;
  }

  /** Waits for the batch before, and starts to write this one. */
  async flush(): Promise<void> {
    const { store, scope, stallTimeoutMs } = this.context;
    await this.written;
    // The other workers wait for a restore without a limit, so one that hangs must end by itself.
    const cancel = scope.deadline(stallTimeoutMs, 'a write to the store');
    this.written = store.restore(this.graph.take(), encodeCheckpoints(this.checkpoints)).finally(cancel);
    scope.spawn(this.written);
  }
}
