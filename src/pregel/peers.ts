/** The other workers of an epoch. Workers are numbered from 0. */
export interface Peers {
  readonly self: number;
  readonly workerCount: number;
  /** The worker that owns each partition. */
  readonly owners: readonly number[];
  /**
   * The barrier: sends one frame to each other worker, and returns the frame of the same barrier from each, both
   * by worker number. An epoch's barriers are numbered from 0. A failure abandons the epoch.
   */
  exchange(barrier: number, frames: ReadonlyMap<number, Frame>): Promise<ReadonlyMap<number, Frame>>;
}

/** All that one worker tells another between two supersteps. It is plain JSON. */
export interface Frame {
  /** The first stage for which the sender holds work or has just sent some; null for none. */
  readonly nextStage: number | null;
  readonly mail: readonly Mail[];
  /** The sender's partial value of each aggregator; null where its vertices contributed nothing. */
  readonly aggregates: readonly ([value: unknown] | null)[];
  /** Those of the receiver's inputs that the sender's vertices rejected. */
  readonly rejections: readonly RejectedInput[];
  /** The sender has mail left for some worker, so all pass the barrier again before the superstep. */
  readonly hasMore?: true | undefined;
}

/** The messages of a frame for one phase: `messages[i]` goes to the vertex `targets[i]`. */
export type Mail = readonly [phase: number, targets: string[], messages: unknown[]];

export interface RejectedInput {
  /** The input's place among those that its worker gave to the epoch. */
  readonly index: number;
  readonly code: string;
  readonly message: string;
}
