import type { Checkpoints } from '../../store/graph-store.js';
import type { RestoreContext } from '../context.js';
import { Compactor } from './compactor.js';
import { encodeCheckpoints, type Checkpoint, type ServiceStore } from './store.js';

type BatcherContext = Omit<RestoreContext, 'store'> & { readonly store: Pick<ServiceStore, 'restore'> };

/** About what a record takes in a batch. */
export const ENTRY_BYTES = 200;
/** This leaves most of the compactor's slots free, so that few keys share one. */
const BYTES_PER_SLOT = 64;
/** So few writes are garbage before the collector has to move them. */
const WRITES_AT_ONCE = 4096;

/**
 * Gathers a restore's records into large batches. Until the brokers compact it, a changelog has several versions of each
 * vertex, and only the last in a batch is written. One batch is written while the next is gathered.
 */
export class RestoreBatcher {
  /** Settles when the store has all that was flushed. */
  written = Promise.resolve();
  graph: Compactor;
  private spare: Compactor;

  /** Each batch takes `checkpoints` along as they then are, so they must never be ahead of what was added. */
  constructor(
    private readonly context: BatcherContext,
    private readonly checkpoints: ReadonlyMap<number, Checkpoint>,
  ) {
    const slotCount = context.settings.restoreBatchBytes / BYTES_PER_SLOT;
    [this.graph, this.spare] = [new Compactor(slotCount), new Compactor(slotCount)];
  }

  /** Replaced versions count too, which bounds the work that an interruption loses. */
  get isFull(): boolean {
    return this.graph.bytes >= this.context.settings.restoreBatchBytes;
  }

  /** Waits for the batch before, and starts to write this one. */
  async flush(): Promise<void> {
    const { scope, stallTimeoutMs } = this.context;
    await this.written;
    [this.graph, this.spare] = [this.spare, this.graph];
    // The other workers wait for a restore without a limit, so one that hangs must end by itself.
    const cancel = scope.deadline(stallTimeoutMs, 'a write to the store');
    this.written = this.write(this.spare, encodeCheckpoints(this.checkpoints)).finally(cancel);
    scope.spawn(this.written);
  }

  /** The checkpoints go last. After an interruption the same records are read again, and leave the same state. */
  private async write(batch: Compactor, checkpoints: Checkpoints): Promise<void> {
    const { store } = this.context;
    for (const writes of batch.drain(WRITES_AT_ONCE)) await store.restore(writes);
    await store.restore([], checkpoints);
  }
}
