import { CardgraphError, Rejection } from '../errors.js';
import { runEpoch, type EpochOptions } from '../pregel/epoch.js';
import type { Refusal } from '../pregel/peers.js';
import type { Program } from '../pregel/program.js';
import type { Storage, Write } from '../pregel/storage.js';
import type { Persist } from '../store/graph-store.js';
import type { Batch, ComputedEpoch, Decode, ItemOf } from './ports.js';

/** What the pipeline needs of a store. */
export interface StagingStore extends Storage {
  stage(writes: readonly Write[]): Persist;
  discardStaged(): void;
}

export interface Job<Of, State, Input, Output> {
  readonly program: Program<State, Input, Output>;
  readonly store: StagingStore;
  readonly decode: Decode<ItemOf<Of>, Input>;
  /** Gives each epoch its peers, when there are several workers. */
  readonly epochOptions?: (batch: Of) => EpochOptions;
}

export interface DecodedBatch<Of, Input> {
  readonly batch: Of;
  readonly inputs: readonly Input[];
  /** For each input, its item's place in the batch. */
  readonly places: readonly number[];
  readonly rejections: readonly Refusal[];
}

export function decodeBatch<Of extends Batch<ItemOf<Of>>, State, Input, Output>(
  job: Job<Of, State, Input, Output>,
  batch: Of,
): DecodedBatch<Of, Input> {
  const inputs: Input[] = [];
  const places: number[] = [];
  const rejections: Refusal[] = [];
  batch.items.forEach((item, index) => {
    try {
      const input = job.decode(item);
      if (input === undefined) return;
      inputs.push(input);
      places.push(index);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      rejections.push({ index, code: error.code, message: error.message });
    }
  });
  return { batch, inputs, places, rejections };
}

/** Runs the supersteps and stages their writes. */
export async function computeEpoch<Of, State, Input, Output>(
  { program, store, epochOptions }: Job<Of, State, Input, Output>,
  { batch, inputs, places, rejections: undecodable }: DecodedBatch<Of, Input>,
  abandoned: AbortSignal,
): Promise<ComputedEpoch<Of, Output>> {
  const startedMs = performance.now();
  const options = { signal: abandoned, ...epochOptions?.(batch) };
  const { writes, outputs, refusals, stats, hitLimit } = await runEpoch(program, store, inputs, options);
  if (hitLimit)
    throw new CardgraphError('superstep_limit', `The program did not halt in ${stats.supersteps} supersteps.`);

  const refused = refusals.map((refusal) => ({ ...refusal, index: places[refusal.index]! }));
  const rejections = [...undecodable, ...refused].sort((a, b) => a.index - b.index);
  const events = inputs.reduce((sum, input) => sum + (program.eventsIn?.(input) ?? 1), undecodable.length);
  const counts = { ...stats, events, rejected: rejections.length, epochs: 1, emitted: outputs.length };
  const persist = store.stage(writes);
  return { batch, outputs, rejections, writes, counts, computeMs: performance.now() - startedMs, persist };
}
