import { Scratch } from '../pregel/spill/scratch.js';
import type { ComputedEpoch } from './ports.js';
import type { Counts } from './stats.js';
import { computeEpoch, type DecodedBatch, type EpochJob } from './steps.js';

/** The epochs between the start of their computing and the end of their commit, and the scratch files that they hold. */
export class EpochsInFlight<Of, State, Input, Output> {
  private readonly scratches = new Set<Scratch>();
  private computing: Promise<unknown> | undefined;
  /** The epoch whose writes did not fit in memory. The next cannot see them until they are in the store, so it waits. */
  private spilled: { readonly epoch: unknown; readonly ended: Promise<void>; readonly end: () => void } | undefined;

  constructor(
    private readonly job: EpochJob<Of, State, Input, Output>,
    private readonly abandoned: AbortSignal,
  ) {}

  /** One call at a time. */
  compute(decoded: DecodedBatch<Of, Input>): Promise<ComputedEpoch<Of, Output>> {
    return (this.computing = this.computeInTurn(decoded));
  }

  committed(epoch: ComputedEpoch<Of, Output>): Counts {
    epoch.scratch?.close();
    this.scratches.delete(epoch.scratch!);
    if (this.spilled?.epoch === epoch) this.spilled.end();
    return epoch.counts;
  }

  /** Drops all that is not committed. Call it once `abandoned` has aborted. */
  async discard(): Promise<void> {
    this.spilled?.end();
    await Promise.allSettled([this.computing]);
    for (const scratch of this.scratches) scratch.close();
    this.job.store.discardStaged();
  }

  private async computeInTurn(decoded: DecodedBatch<Of, Input>): Promise<ComputedEpoch<Of, Output>> {
    const { job, abandoned } = this;
    if (this.spilled !== undefined) {
      await this.spilled.ended;
      this.spilled = undefined;
      abandoned.throwIfAborted();
    }
    const scratch = job.store.directory === undefined ? undefined : new Scratch(job.store.directory, job.epochBytes);
    if (scratch !== undefined) this.scratches.add(scratch);
    const epoch = await computeEpoch(job, decoded, abandoned, scratch);
    if (epoch.writes.hasSpilled) {
      let end!: () => void;
      const ended = new Promise<void>((resolve) => (end = resolve));
      this.spilled = { epoch, ended, end };
    }
    return epoch;
  }
}
