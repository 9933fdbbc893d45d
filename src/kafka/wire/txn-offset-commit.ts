import type { GroupOffsets } from '../../service/ports.js';
import { customProtocol, Decoder, Encoder, protocolOf, type Apis, type Protocol } from '../kafkajs.js';
import { NO_EPOCH } from './epoch-end.js';
import { NO_TAGS, readStructs, skipTags } from './flexible.js';

/** The first version that names the member and its generation (KIP-447, Kafka 2.5). kafkajs stops at 1. */
const VERSION = 3;
const NULL_TEXT = 0;
const NO_MEMBER = { memberId: '', generation: -1 };

type Fields = Apis['TxnOffsetCommit'][0] & Pick<GroupOffsets, 'member'>;
type Response = Apis['TxnOffsetCommit'][1] & { clientSideThrottleTime?: number };

export function txnOffsetCommitRequest(brokerVersion: number, fields: Fields): Protocol<Response> {
  if (brokerVersion < VERSION) return protocolOf('TxnOffsetCommit', brokerVersion, fields);
  return customProtocol('TxnOffsetCommit', VERSION, () => encode(fields), decode);
}

function encode({ transactionalId, groupId, producerId, producerEpoch, member = NO_MEMBER, topics }: Fields): Encoder {
  const encoder = new Encoder()
    .writeUVarInt(NO_TAGS)
    .writeUVarIntString(transactionalId)
    .writeUVarIntString(groupId)
    .writeInt64(producerId)
    .writeInt16(producerEpoch)
    .writeInt32(member.generation)
    .writeUVarIntString(member.memberId)
    .writeUVarInt(NULL_TEXT) // a static member's id
    .writeUVarInt(topics.length + 1);
  for (const { topic, partitions } of topics) {
    encoder.writeUVarIntString(topic).writeUVarInt(partitions.length + 1);
    for (const { partition, offset } of partitions) {
      encoder
        .writeInt32(partition)
        .writeInt64(offset)
        .writeInt32(NO_EPOCH)
        .writeUVarInt(NULL_TEXT) // the offset's metadata
        .writeUVarInt(NO_TAGS);
    }
    encoder.writeUVarInt(NO_TAGS);
  }
  return encoder.writeUVarInt(NO_TAGS);
}

function decode(payload: Buffer): Response {
  const decoder = new Decoder(payload);
  skipTags(decoder);
  const clientSideThrottleTime = decoder.readInt32();
  const topics = readStructs(decoder, () => ({
    topic: decoder.readUVarIntString()!,
    partitions: readStructs(decoder, () => ({ partition: decoder.readInt32(), errorCode: decoder.readInt16() })),
  }));
  return { clientSideThrottleTime, topics };
}
