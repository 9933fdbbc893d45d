// The public types of a batch. They stand apart, so that users' compilers never meet LevelDB's or Node's types.

export interface StorageOptions {
  /** A folder for LevelDB, which is made if need be. Without one, the graph lives in memory. */
  readonly store?: string | undefined;
  /** Of a new store; 8 by default. */
  readonly partitions?: number | undefined;
  /** The memory for a store's cached vertices; 256 MiB by default. */
  readonly cacheBytes?: number | undefined;
}

export interface ApplyOptions {
  /** Abandons the batch, unless its commit has begun. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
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
