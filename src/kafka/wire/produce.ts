import type { TopicPartition } from '../../service/ports.js';
import { customProtocol, Encoder, produceResponseV7, type Produced, type Protocol } from '../kafkajs.js';
import { byTopic } from '../partitions.js';

const ALL_REPLICAS = -1;
const HEADROOM_BYTES = 1024;

export interface EncodedBatch extends TopicPartition {
  readonly bytes: Buffer;
}

/** Carries batches that are already encoded, at most one for each partition. */
export function produceRequest(
  transactionalId: string | null,
  batches: readonly EncodedBatch[],
  timeoutMs: number,
): Protocol<Produced> {
  const encode = (): Encoder => {
    const topics = byTopic(batches);
    const encoder = new Encoder(batches.reduce((sum, { bytes }) => sum + bytes.length, HEADROOM_BYTES));
    encoder.writeString(transactionalId).writeInt16(ALL_REPLICAS).writeInt32(timeoutMs).writeInt32(topics.length);
    for (const { topic, partitions } of topics) {
      encoder.writeString(topic).writeInt32(partitions.length);
      for (const { partition, bytes } of partitions) encoder.writeInt32(partition).writeBytes(bytes);
    }
    return encoder;
  };
  return customProtocol('Produce', 7, encode, (payload) => produceResponseV7.decode(payload));
}
