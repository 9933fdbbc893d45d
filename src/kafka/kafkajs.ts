/**
 * The only file that loads kafkajs. We use its connections, SASL and request codecs. Its producer and consumer would
 * break exactly-once delivery in the ways that docs/kafka.md lists. These modules are not its public API, so its
 * version is pinned, and the types here say what we rely on.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';

const require = createRequire(import.meta.url);
const load = <T>(path: string): T => require(`kafkajs/src/${path}`) as T;

export interface Encoder {
  readonly buffer: Buffer;
  writeInt8(value: number): this;
  writeInt16(value: number): this;
  writeInt32(value: number): this;
  writeInt64(value: number | string): this;
  writeUVarInt(value: number): this;
  writeBoolean(value: boolean): this;
  writeString(value: string | null): this;
  writeUVarIntString(value: string): this;
  writeBytes(value: Buffer): this;
  writeBuffer(value: Buffer): this;
}

export interface Decoder {
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readUVarInt(): number;
  readString(): string | null;
  readUVarIntString(): string | null;
  readBytes(length?: number): Buffer | null;
  readArray<T>(read: () => T): T[];
  readUVarIntArray<T>(read: () => T): T[] | null;
  forward(bytes: number): void;
}

export interface Protocol<Response> {
  readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<Encoder> };
  readonly response: { decode(payload: Buffer): Promise<Response> };
}

export type ApiVersions = Record<number, { maxVersion: number } | undefined>;

/** Sends one SASL message, and reads the answer. Both begin with their length. */
export type SaslExchange = (message: {
  request: { encode(): Buffer };
  response: { decode(bytes: Buffer): string; parse(text: string): string };
}) => Promise<string>;

/** A mechanism that kafkajs knows, with its credentials, or one with a provider of ours. */
export interface Sasl {
  readonly mechanism: string;
  readonly authenticationProvider?: (broker: { saslAuthenticate: SaslExchange }) => { authenticate(): Promise<void> };
}

export interface Connection {
  /** In milliseconds, as the broker told it at the last login. It is 0 if the session has no end. */
  readonly sessionLifetime: { toNumber(): number };
  /** This many milliseconds before the session's end, `isAuthenticated` turns false. */
  reauthenticationThreshold: number;
  readonly requestQueue: {
    pending: unknown[];
    /** Requests are held back until this `Date.now()`, because a response had a throttle time. */
    throttledUntil: number;
    scheduleCheckPendingRequests(): void;
    destroy(): void;
  };
  connect(): Promise<unknown>;
  isAuthenticated(): boolean;
  authenticate(): Promise<void>;
  setVersions(versions: ApiVersions): void;
  setSupportAuthenticationProtocol(isSupported: boolean): void;
  send<Response>(protocol: Protocol<Response> & { response: { parse(data: Response): Response } }): Promise<Response>;
}

interface ConnectionOptions {
  host: string;
  port: number;
  clientId: string;
  sasl: Sasl | undefined;
  logger: object;
  connectionTimeout: number;
  enforceRequestTimeout: boolean;
  socketFactory(options: { onConnect: () => void }): Socket;
}

export const Encoder = load<new (initialBytes?: number) => Encoder>('protocol/encoder');
export const Decoder = load<new (buffer: Buffer) => Decoder>('protocol/decoder');
export const Connection = load<new (options: ConnectionOptions) => Connection>('network/connection');
export const { errorCodes } = load<{
  errorCodes: { code: number; type: string; retriable: boolean; message: string }[];
}>('protocol/error');

interface Envelope {
  encode(fields: { version: 0; topics?: readonly string[]; assignment?: object; userData: Buffer }): Buffer;
  decode(bytes: Buffer): { userData: Buffer } | null;
}

/** The envelopes of the standard consumer protocol. */
export const { MemberMetadata, MemberAssignment } =
  load<Record<'MemberMetadata' | 'MemberAssignment', Envelope>>('consumer/assignerProtocol');

export interface Outcome {
  errorCode: number;
  errorMessage?: string | null;
}

export type ByTopic<Partition> = { topic: string; partitions: Partition[] }[];

export type PartitionOutcome = Outcome & { partition: number };
type InTransaction = { transactionalId: string; producerId: string; producerEpoch: number };
type InGroup = { groupId: string; memberId: string };
type Offset = { partition: number; offset: number };

export interface Metadata {
  clientSideThrottleTime?: number;
  brokers: { nodeId: number; host: string; port: number }[];
  clusterId: string;
  controllerId: number;
  topicMetadata: {
    topicErrorCode: number;
    topic: string;
    topicId?: string;
    partitionMetadata: { partitionId: number; leader: number; leaderEpoch?: number; replicas: number[] }[];
  }[];
}

/** For each request that kafkajs encodes for us: its fields, and those of its response. */
export interface Apis {
  ApiVersions: [object, { apiVersions: { apiKey: number; maxVersion: number }[] }];
  Metadata: [{ topics: readonly string[]; allowAutoTopicCreation: false }, Metadata];
  GroupCoordinator: [
    { groupId: string; coordinatorType: number },
    Outcome & { coordinator: { host: string; port: number } },
  ];
  InitProducerId: [
    { transactionalId: string | null; transactionTimeout: number },
    Outcome & { producerId: string; producerEpoch: number },
  ];
  AddPartitionsToTxn: [
    InTransaction & { topics: ByTopic<number> },
    { errors: { topic: string; partitionErrors: PartitionOutcome[] }[] },
  ];
  AddOffsetsToTxn: [InTransaction & { groupId: string }, Outcome];
  TxnOffsetCommit: [
    InTransaction & { groupId: string; topics: ByTopic<Offset> },
    { topics: ByTopic<PartitionOutcome> },
  ];
  EndTxn: [InTransaction & { transactionResult: boolean }, Outcome];
  JoinGroup: [
    InGroup & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      protocolType: string;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
    Outcome & {
      generationId: number;
      leaderId: string;
      memberId: string;
      members: { memberId: string; memberMetadata: Buffer }[];
    },
  ];
  SyncGroup: [
    InGroup & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
    Outcome & { memberAssignment: Buffer },
  ];
  Heartbeat: [InGroup & { groupGenerationId: number }, Outcome];
  LeaveGroup: [InGroup, Outcome];
  ListOffsets: [
    { isolationLevel: number; topics: ByTopic<{ partition: number; timestamp: number }> },
    { responses: ByTopic<PartitionOutcome & { offset: string }> },
  ];
  OffsetFetch: [
    { groupId: string; topics: ByTopic<{ partition: number }> },
    Outcome & { responses: ByTopic<PartitionOutcome & { offset: string }> },
  ];
  DeleteRecords: [{ topics: ByTopic<Offset>; timeout: number }, { topics: ByTopic<PartitionOutcome> }];
  CreateTopics: [
    {
      topics: {
        topic: string;
        numPartitions: number;
        replicationFactor: number | undefined;
        configEntries: { name: string; value: string }[];
      }[];
      timeout: number;
    },
    { topicErrors: Outcome[] },
  ];
  DescribeConfigs: [
    { resources: { type: number; name: string }[] },
    { resources: (Outcome & { configEntries: { configName: string; configValue: string }[] })[] },
  ];
}

type Build<Name extends keyof Apis> = (fields: Apis[Name][0]) => Protocol<Apis[Name][1]>;

export const apiKeys =
  load<Record<keyof Apis | 'Produce' | 'Fetch' | 'OffsetForLeaderEpoch', number>>('protocol/requests/apiKeys');

const { requests } = load<{
  requests: { [Name in keyof Apis]: { versions: string[]; protocol(options: { version: number }): Build<Name> } };
}>('protocol/requests');

/** A request in the newest version that both kafkajs and the broker know. */
export function protocolOf<Name extends keyof Apis>(
  name: Name,
  brokerVersion: number,
  fields: Apis[Name][0],
): Protocol<Apis[Name][1]> {
  const version = Math.min(brokerVersion, Math.max(...requests[name].versions.map(Number)));
  return requests[name].protocol({ version })(fields);
}

/** A request that we encode and decode ourselves. */
export function customProtocol<Response>(
  apiName: keyof typeof apiKeys,
  apiVersion: number,
  encode: () => Encoder,
  decode: (payload: Buffer) => Response | Promise<Response>,
): Protocol<Response> {
  return {
    request: { apiKey: apiKeys[apiName], apiName, apiVersion, encode: () => Promise.resolve(encode()) },
    response: { decode: (payload) => Promise.resolve(decode(payload)) },
  };
}

export interface Produced {
  topics: { topicName: string; partitions: (PartitionOutcome & { baseOffset: string })[] }[];
}

export const produceResponseV7 = load<Protocol<Produced>['response']>('protocol/requests/produce/v7/response');
