import type { Position, TopicPartition } from '../../service/ports.js';
import { customProtocol, Decoder, Encoder, type Outcome, type Protocol } from '../kafkajs.js';
import { byTopic } from '../partitions.js';

/** The first version that may carry zstd. */
const VERSION = 10;
export const READ_COMMITTED = 1;
const NONE = -1;

/** A leader refuses a fetch that names another epoch than its own, so no election goes unnoticed. */
type FetchFrom = Position & { readonly currentLeaderEpoch: number };

export interface FetchLimits {
  readonly maxWaitMs: number;
  readonly maxBytes: number;
  readonly partitionMaxBytes: number;
}

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface FetchedBytes extends TopicPartition, Outcome {
  readonly stableEnd: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Whole batches, and perhaps the beginning of one more. */
  readonly batches: Buffer;
}

interface FetchResponse extends Outcome {
  /** kafkajs holds back the connection's next request for this many milliseconds. */
  readonly clientSideThrottleTime: number;
  readonly partitions: FetchedBytes[];
}

/** A fetch that leaves the batches as bytes. kafkajs's own decodes them, and drops the offsets of empty ones. */
export function fetchRequest(positions: readonly FetchFrom[], limits: FetchLimits): Protocol<FetchResponse> {
  return customProtocol('Fetch', VERSION, () => encode(positions, limits), decode);
}

function encode(positions: readonly FetchFrom[], limits: FetchLimits): Encoder {
  const topics = byTopic(positions);
  const encoder = new Encoder()
    .writeInt32(NONE) // replica id
    .writeInt32(limits.maxWaitMs)
    .writeInt32(1) // fewest bytes
    .writeInt32(limits.maxBytes)
    .writeInt8(READ_COMMITTED)
    .writeInt32(0) // session id
    .writeInt32(NONE) // session epoch
    .writeInt32(topics.length);
  for (const { topic, partitions } of topics) {
    encoder.writeString(topic).writeInt32(partitions.length);
    for (const { partition, offset, currentLeaderEpoch } of partitions) {
      encoder
        .writeInt32(partition)
        .writeInt32(currentLeaderEpoch)
        .writeInt64(offset)
        .writeInt64(NONE) // a follower's log start
        .writeInt32(limits.partitionMaxBytes);
    }
  }
  return encoder.writeInt32(0); // topics for the session to forget
}

function decode(payload: Buffer): FetchResponse {
  const decoder = new Decoder(payload);
  const offset = (): number => Number(decoder.readInt64());
  const clientSideThrottleTime = decoder.readInt32();
  const errorCode = decoder.readInt16();
  decoder.forward(4); // session id
  const topics = decoder.readArray(() => {
    const topic = decoder.readString()!;
    return decoder.readArray(() => ({
      topic,
      partition: decoder.readInt32(),
      errorCode: decoder.readInt16(),
      highWatermark: offset(),
      stableEnd: offset(),
      logStart: offset(),
      aborted: decoder.readArray(() => ({ producerId: decoder.readInt64(), firstOffset: offset() })),
      batches: decoder.readBytes() ?? Buffer.alloc(0),
    }));
  });
  return { clientSideThrottleTime, errorCode, partitions: topics.flat() };
}
