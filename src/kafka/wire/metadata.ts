import { NO_TOPIC_ID } from '../../service/topic-ids.js';
import { customProtocol, Decoder, Encoder, protocolOf, type Metadata, type Protocol } from '../kafkajs.js';
import { NO_TAGS, readStructs, skipTags } from './flexible.js';

/** The first version with topic ids, which tell a topic from an earlier one of its name. kafkajs stops at 6. */
const VERSION = 10;
const UUID_BYTES = 16;

export function metadataRequest(brokerVersion: number, topics: readonly string[]): Protocol<Metadata> {
  if (brokerVersion < VERSION) return protocolOf('Metadata', brokerVersion, { topics, allowAutoTopicCreation: false });
  return customProtocol('Metadata', VERSION, () => encode(topics), decode);
}

function encode(topics: readonly string[]): Encoder {
  const encoder = new Encoder().writeUVarInt(NO_TAGS).writeUVarInt(topics.length + 1);
  for (const topic of topics) {
    encoder.writeBuffer(Buffer.alloc(UUID_BYTES)).writeUVarIntString(topic).writeUVarInt(NO_TAGS);
  }
  // Neither create topics, nor list the operations allowed on the cluster or on them.
  return encoder.writeBoolean(false).writeBoolean(false).writeBoolean(false).writeUVarInt(NO_TAGS);
}

function decode(payload: Buffer): Metadata {
  const decoder = new Decoder(payload);
  const int32 = (): number => decoder.readInt32();
  const text = (): string => decoder.readUVarIntString() ?? '';
  const nodeIds = (): number[] => decoder.readUVarIntArray(int32) ?? [];
  const topicId = (): string | undefined => {
    const id = decoder.readBytes(UUID_BYTES)!.toString('base64url');
    return id === NO_TOPIC_ID ? undefined : id;
  };
  const structs = <T>(read: () => T): T[] => readStructs(decoder, read);

  skipTags(decoder);
  const clientSideThrottleTime = int32();
  const brokers = structs(() => ({ nodeId: int32(), host: text(), port: int32(), rack: text() }));
  const clusterId = text();
  const controllerId = int32();
  const topicMetadata = structs(() => ({
    topicErrorCode: decoder.readInt16(),
    topic: text(),
    topicId: topicId(),
    isInternal: decoder.readBytes(1),
    partitionMetadata: structs(() => ({
      errorCode: decoder.readInt16(),
      partitionId: int32(),
      leader: int32(),
      leaderEpoch: int32(),
      replicas: nodeIds(),
      inSyncReplicas: nodeIds(),
      offlineReplicas: nodeIds(),
    })),
    authorizedOperations: int32(),
  }));
  return { clientSideThrottleTime, brokers, clusterId, controllerId, topicMetadata };
}
