import { CardgraphError, NotReady, Rejection } from '../errors.js';
import { runEpoch, type EpochOptions } from '../pregel/epoch.js';
import type { RejectedInput } from '../pregel/peers.js';
import type { Program } from '../pregel/program.js';
import type { Scratch } from '../pregel/spill/scratch.js';
import type { DecodedVertices, Storage, Write } from '../pregel/storage.js';
import type { Persist } from '../store/graph-store.js';
import type { Batch, ComputedEpoch, Decode, ItemOf } from './ports.js';

/** What the pipeline needs of a store: to hold an epoch's writes in memory until the sink has committed them. */
export interface StagingStore extends Storage {
  /** Where an epoch that is too large for memory spills. */
  readonly directory?: string;
  stage(writes: readonly Write[], decoded?: DecodedVertices, spilled?: Iterable<readonly Write[]>): Persist;
  discardStaged(): void;
}

/** What it takes to turn a batch into an epoch's results. */
export interface EpochJob<Of, State, Input, Output> {
  readonly program: Program<State, Input, Output>;
  readonly store: StagingStore;
  readonly decode: Decode<ItemOf<Of>, Input>;
  /** About how much of the heap an epoch may fill before it spills. By default a quarter. */
  readonly epochBytes?: number | undefined;
  /** Gives an epoch its peers, when there are several workers, or an observer. */
  readonly epochOptions?: (batch: Of) => EpochOptions;
}

export interface DecodedBatch<Of, Input> {
  readonly batch: Of;
  readonly inputs: readonly Input[];
  /** For each input, its item's place in the batch. */
  readonly itemIndexes: readonly number[];
  readonly rejections: readonly RejectedInput[];
  /** For the statistics. A rejected item counts as one. */
  readonly events: number;
}

/** Decodes a batch in order. Where the decoder is `NotReady`, it waits, until `signal` aborts. */
export async function decodeBatch<Of extends Batch<ItemOf<Of>>, State, Input, Output>(
  { program, decode }: Pick<EpochJob<Of, State, Input, Output>, 'program' | 'decode'>,
  batch: Of,
  signal?: AbortSignal,
): Promise<DecodedBatch<Of, Input>> {
  const inputs: Input[] = [];
  const itemIndexes: number[] = [];
  const rejections: RejectedInput[] = [];
  for (let index = 0; index < batch.items.length; index++) {
    try {
      const decoded = decode(batch.items[index]!);
      if (Array.isArray(decoded)) inputs.push(...decoded);
      else if (decoded !== undefined) inputs.push(decoded);
      while (itemIndexes.length < inputs.length) itemIndexes.push(index);
    } catch (error) {
      if (error instanceof Rejection) rejections.push({ index, code: error.code, message: error.message });
      else if (error instanceof NotReady) await error.wait(signal).then(() => index--);
      else throw error;
    }
  }
  const events = inputs.reduce((sum, input) => sum + (program.eventsIn?.(input) ?? 1), rejections.length);
  return { batch, inputs, itemIndexes, rejections, events };
}

/** Runs the supersteps and stages their writes. */
export async function computeEpoch<Of, State, Input, Output>(
  { program, store, epochOptions }: EpochJob<Of, State, Input, Output>,
  { batch, inputs, itemIndexes, rejections: undecodable, events }: DecodedBatch<Of, Input>,
  abandoned: AbortSignal,
  scratch: Scratch | undefined,
): Promise<ComputedEpoch<Of, Output>> {
  const startedMs = performance.now();
  const options = { signal: abandoned, scratch, ...epochOptions?.(batch) };
  const {
    writes,
    decoded,
    outputs,
    rejections: inapplicable,
    stats,
    hitLimit,
  } = await runEpoch(program, store, inputs, options);
  if (hitLimit)
    throw new CardgraphError('superstep_limit', `The program did not halt in ${stats.supersteps} supersteps.`);

  const placed = inapplicable.map((rejection) => ({ ...rejection, index: itemIndexes[rejection.index]! }));
  const rejections = [...undecodable, ...placed].sort((a, b) => a.index - b.index);
  const counts = { ...stats, events, rejected: rejections.length, epochs: 1, emitted: outputs.length };
  const persist = store.stage(writes.held, decoded, writes.hasSpilled ? writes.spilled() : undefined);
  return { batch, outputs, rejections, writes, scratch, counts, computeMs: performance.now() - startedMs, persist };
}
