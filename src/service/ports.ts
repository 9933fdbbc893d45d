/**
 * All that the service needs of Kafka. `src/kafka/` implements it on real brokers, and a simulation can in memory.
 *
 * Every call retries transient errors (a moved leader, a restarting broker) for a bounded time, and then rejects with a
 * `KafkaError`. Offsets are numbers. A *position* is the offset of the next record to read.
 */
import { CardgraphError } from '../errors.js';

export interface KafkaPorts {
  readonly admin: Admin;
  /** Each reader has its own connections, so one that nobody polls stalls no other. */
  openReader(from: readonly Position[], options?: ReaderOptions): Reader;
  /** Resolves when earlier writers with this id are fenced, and their open transaction is committed or aborted. */
  openWriter(transactionalId: string, options?: WriterOptions): Promise<TransactionalWriter>;
  openAppender(): Appender;
  openGroup(groupId: string, options?: GroupOptions): Group;
  /** For how long no broker has answered, or one that an open handle needs has not. */
  silenceMs(): number;
  /** Closes all that was opened, without leaving groups. Calls in flight reject with `closed`. */
  close(): Promise<void>;
}

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface Position extends TopicPartition {
  readonly offset: number;
  /** A leader epoch in which the log reached `offset`, where one is known. It shows if the log is later cut. */
  readonly leaderEpoch?: number | undefined;
}

// Errors

const RETRIABLE_CODES = [
  /** The transactional id has a newer writer, or the transaction timed out. Nothing of the call is committed. */
  'fenced',
  /** The transaction failed before its commit was asked for. Nothing of the call is or will be committed. */
  'transaction_aborted',
  /** The commit was asked for and not answered. Open a new writer, which settles it, and read what happened. */
  'commit_unknown',
  /** The group has moved on from this generation, or may have. */
  'membership_ended',
  /** No broker answered in time. An append may have been written in part. */
  'broker_unreachable',
  /** The handle was closed during the call. */
  'closed',
] as const;

/** Errors that a retry cannot cure. `access_denied` comes from TLS, SASL or an ACL. */
type FatalCode = 'offset_out_of_range' | 'missing_topic' | 'record_too_large' | 'access_denied' | 'kafka_failed';

export type KafkaErrorCode = (typeof RETRIABLE_CODES)[number] | FatalCode;

export class KafkaError extends CardgraphError {
  override readonly name: string = 'KafkaError';
  declare readonly code: KafkaErrorCode;

  constructor(code: KafkaErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }

  /** Whether the process should stop. Otherwise, joining again with new handles may well succeed. */
  get isFatal(): boolean {
    return !RETRIABLE_CODES.some((code) => code === this.code);
  }
}

/** A reader's position is not in the log: retention passed it, or the topic was truncated or made anew. */
export class OffsetOutOfRange extends KafkaError {
  constructor(
    readonly position: Position,
    readonly logStart: number,
    readonly logEnd: number,
    /** Where the log was cut, if a leader epoch has shown that. It may since have grown past the position again. */
    readonly cutAt?: number,
  ) {
    super(
      'offset_out_of_range',
      cutAt === undefined
        ? `Offset ${position.offset} is not in partition ${position.partition} of ${position.topic}, ` +
            `which now starts at ${logStart} and ends at ${logEnd}.`
        : `Partition ${position.partition} of ${position.topic} was read up to offset ${position.offset}, ` +
            `and has since been cut at ${cutAt}.`,
    );
  }
}

// Reading

export interface ReaderOptions {
  /** Fetching pauses while this many bytes wait for `poll`. One larger batch still gets through. Default 4 MiB. */
  readonly prefetchBytes?: number;
}

/** Reads committed records only, in no group. It starts fetching when opened, and never resets a position. */
export interface Reader {
  /**
   * Takes all that has arrived, in offset order within each partition, and waits if that is nothing. Resolves with `[]`
   * once `signal` aborts, and loses nothing by it. One call at a time. After a rejection, open a new reader.
   */
  poll(signal?: AbortSignal): Promise<Fetched[]>;
  close(): Promise<void>;
}

/** One partition's part of a poll. It comes at the start, and whenever the position moves, even with no records. */
export interface Fetched extends TopicPartition {
  readonly records: readonly ReadRecord[];
  /** The position after these records, and after any markers, aborted records and compacted gaps that follow them. */
  readonly nextOffset: number;
  /** Of `nextOffset`, and of every position after one of these records. */
  readonly leaderEpoch?: number | undefined;
  /** The last stable offset when this was fetched. The reader had caught up if `nextOffset` is not below it. */
  readonly stableEnd: number;
}

/** Key and value are views of a whole response: copy what you keep for long. */
export interface ReadRecord {
  readonly offset: number;
  readonly timestampMs: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  /** Undefined if the record has none. `get` gives the last value under a name. */
  readonly headers?: { get(name: string): Buffer | null | undefined } | undefined;
}

// Writing

/** Text is written as UTF-8. A null value is a tombstone. */
export interface NewRecord {
  readonly key: string | Uint8Array | null;
  readonly value: string | Uint8Array | null;
}

/** Any number of records, kept in order, also across several writes to one partition. Each must fit its topic. */
export interface PartitionRecords extends TopicPartition {
  /** They are read once, a batch at a time, so they need not all be in memory. */
  readonly records: Iterable<NewRecord> & { readonly length: number };
}

export interface WriterOptions {
  /** The broker aborts a transaction that stays open for longer, and fences its writer. Default 60 s. */
  readonly transactionTimeoutMs?: number;
}

export interface Transaction {
  readonly writes: readonly PartitionRecords[];
  /** They cost two more requests. */
  readonly groupOffsets?: GroupOffsets;
}

/** Offsets to commit to a consumer group, for lag monitors. */
export interface GroupOffsets {
  readonly groupId: string;
  readonly positions: readonly Position[];
  /** If the group has moved on from this, the transaction fails with `membership_ended`. That takes Kafka 2.5. */
  readonly member?: Pick<Membership, 'memberId' | 'generation'> | undefined;
}

export interface TransactionalWriter {
  /**
   * Commits all or nothing. Resolves with the position after the last record in each partition written to. Readers see
   * the records a moment later, partition by partition. One call at a time. After a rejection, open a new writer.
   */
  commit(transaction: Transaction): Promise<Position[]>;
  /** Sends the offsets in a transaction, and aborts it. It changes nothing, and rejects wherever `commit` would. */
  probe(offsets: GroupOffsets): Promise<void>;
  close(): Promise<void>;
}

/** Writes outside transactions. */
export interface Appender {
  /**
   * Resolves when all in-sync replicas have the records, with `offsets[write][record]`; other producers' records may
   * lie between them. Calls may overlap, and are written in call order. Our own retries repeat nothing, but a rejected
   * call may have been written in part, or may yet be. After a rejection, open a new appender.
   */
  append(writes: readonly PartitionRecords[]): Promise<number[][]>;
  close(): Promise<void>;
}

// Membership

export interface GroupOptions {
  /** The topics to subscribe to. Kafka lets a running group's offsets in all others expire. */
  readonly topics?: readonly string[];
  /** A member that is silent for this long is evicted. Default 30 s. */
  readonly sessionTimeoutMs?: number;
  /** Also how soon a member learns of a rebalance. Default: a tenth of the session time-out, at most 250 ms. */
  readonly heartbeatIntervalMs?: number;
  /** How long a rebalance waits for a live member to join again. Default 60 s. */
  readonly rebalanceTimeoutMs?: number;
}

export interface Member {
  readonly memberId: string;
  readonly metadata: Buffer;
}

export interface JoinRequest {
  /** What this member tells the assignor, such as the partitions that its store holds. */
  readonly metadata: Buffer;
  /** Runs on one member, and gives each member id its assignment. It must be pure. */
  readonly assign: (members: readonly Member[]) => ReadonlyMap<string, Buffer>;
}

export interface Group {
  /**
   * Joins, or joins again under the same member id, and waits for the rebalance to end. Ends the membership before it.
   * Rejects with `closed` if `leave` is called meanwhile.
   */
  join(request: JoinRequest): Promise<Membership>;
  /** Ends the membership and its heartbeats, and tells the coordinator if it can. Never rejects. `join` may follow. */
  leave(): Promise<void>;
}

/** One generation of the group. Heartbeats run on a timer, so they need the event loop to turn. */
export interface Membership {
  /** Rises with each rebalance, but starts again if the broker has forgotten an empty group. */
  readonly generation: number;
  readonly memberId: string;
  readonly assignment: Buffer;
  /** Aborts, with a `KafkaError`, on a rebalance, on eviction, or after a session time-out with no coordinator. */
  readonly ended: AbortSignal;
  /**
   * Sends a heartbeat now, and rejects if the coordinator says that this generation is ending. Success is no proof of
   * membership: a coordinator that is still loading the group says yes to anyone.
   */
  heartbeat(): Promise<void>;
}

// Administration

export interface TopicInfo {
  readonly partitions: number;
  readonly replicationFactor: number;
  /** Differs when a topic is deleted and made again. Null before Kafka 2.8, and until an upgrade gives one. */
  readonly topicId: string | null;
}

export interface NewTopic {
  readonly topic: string;
  readonly partitions: number;
  /** Default: the broker's. */
  readonly replicationFactor?: number;
  readonly configs: Readonly<Record<string, string>>;
}

export interface LogRange extends TopicPartition {
  readonly logStart: number;
  /** Readers stop here: it is the first offset of the oldest open transaction, or else the high watermark. */
  readonly stableEnd: number;
  readonly highWatermark: number;
}

export interface Admin {
  cluster(): Promise<{ readonly clusterId: string; readonly brokers: number }>;
  /** Asks the brokers afresh. Topics that do not exist are left out. */
  describeTopics(topics: readonly string[]): Promise<Map<string, TopicInfo>>;
  /** The values in force, defaults included. */
  topicConfigs(topic: string): Promise<Record<string, string>>;
  /** Resolves when each partition has a leader: true if this call made the topic, false if it was there. */
  createTopic(topic: NewTopic): Promise<boolean>;
  /** One for each partition, in order. */
  logRanges(topic: string): Promise<LogRange[]>;
  /** For positions that were looked up and not read to: adds the present leader epochs, where the brokers tell them. */
  withLeaderEpochs(positions: readonly Position[]): Promise<Position[]>;
  /** Where each log was cut below one of these positions, as an unclean election does. It takes their leader epochs. */
  findCuts(positions: readonly Position[]): Promise<Position[]>;
  /** For each partition, in order, the first offset with this timestamp or a later one, or else the stable end. */
  offsetsAtTime(topic: string, timestampMs: number): Promise<Position[]>;
  /** The offsets that a consumer group has committed. Partitions for which it has none are left out. */
  groupOffsets(groupId: string, partitions: readonly TopicPartition[]): Promise<Position[]>;
  /** Deletes the records before each position. */
  deleteRecords(before: readonly Position[]): Promise<void>;
}
