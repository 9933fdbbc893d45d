import type { TopicPartition } from '../../service/ports.js';
import { customProtocol, Decoder, Encoder, type Outcome, type Protocol } from '../kafkajs.js';
import { byTopic } from '../partitions.js';

/** The first version that asks no more rights of a client than to read the topic. It came with Kafka 2.3. */
export const EPOCH_END_VERSION = 3;
/** Stands for a leader epoch that is not known. A broker then checks nothing. */
export const NO_EPOCH = -1;
const CONSUMER = -1;

export interface EpochQuestion extends TopicPartition {
  readonly leaderEpoch: number;
  readonly currentLeaderEpoch: number;
}

/** The last epoch in the log that is not above the one asked for, and where it ends. Both are -1 if there is none. */
interface EpochEnd extends TopicPartition, Outcome {
  readonly leaderEpoch: number;
  readonly endOffset: number;
}

interface EpochEnds {
  readonly clientSideThrottleTime: number;
  readonly partitions: EpochEnd[];
}

/** Asks a leader where epochs end in its log. kafkajs lacks this request. */
export function epochEndRequest(questions: readonly EpochQuestion[]): Protocol<EpochEnds> {
  return customProtocol('OffsetForLeaderEpoch', EPOCH_END_VERSION, () => encode(questions), decode);
}

function encode(questions: readonly EpochQuestion[]): Encoder {
  const topics = byTopic(questions);
  const encoder = new Encoder().writeInt32(CONSUMER).writeInt32(topics.length);
  for (const { topic, partitions } of topics) {
    encoder.writeString(topic).writeInt32(partitions.length);
    for (const { partition, currentLeaderEpoch, leaderEpoch } of partitions) {
      encoder.writeInt32(partition).writeInt32(currentLeaderEpoch).writeInt32(leaderEpoch);
    }
  }
  return encoder;
}

function decode(payload: Buffer): EpochEnds {
  const decoder = new Decoder(payload);
  const clientSideThrottleTime = decoder.readInt32();
  const topics = decoder.readArray(() => {
    const topic = decoder.readString()!;
    return decoder.readArray(() => ({
      topic,
      errorCode: decoder.readInt16(),
      partition: decoder.readInt32(),
      leaderEpoch: decoder.readInt32(),
      endOffset: Number(decoder.readInt64()),
    }));
  });
  return { clientSideThrottleTime, partitions: topics.flat() };
}
