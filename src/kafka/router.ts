import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import { KafkaError, type TopicPartition } from '../service/ports.js';
import { BrokerConnection } from './connection.js';
import type { Contact } from './contact.js';
import { nameOf } from '../service/positions.js';
import { areOtherTopics } from '../service/topic-ids.js';
import {
  settleAll,
  check,
  closedError,
  ConnectionLost,
  isBrokerError,
  isRetriable,
  IssuerUnavailable,
  missingTopic,
  toKafkaError,
} from './errors.js';
import type { Metadata, Outcome } from './kafkajs.js';
import type { Login } from './login/login.js';
import { groupBy } from './partitions.js';
import { addressText, type BrokerAddress, type KafkaSettings } from './settings.js';
import { NO_EPOCH } from './wire/epoch-end.js';
import { metadataRequest } from './wire/metadata.js';

const RETRY_TIMEOUT_MS = 45_000;
const MAX_BACKOFF_MS = 250;
const WARN_AFTER_MS = 3000;
/** Brokers learn of a new topic one by one, so it is asked for a few times before it counts as missing. */
const MISSING_TOPIC_BACKOFFS_MS = [20, 80, 300, 600];
export const UNKNOWN_TOPIC = 3;
const COORDINATOR_NOT_AVAILABLE = 15;
/** For each kind of coordinator: its number in requests, and the broker settings of the topic that it writes. */
const COORDINATORS = {
  group: { type: 0, settings: 'offsets.topic.replication.factor or min.insync.replicas' },
  transaction: { type: 1, settings: 'transaction.state.log.replication.factor or transaction.state.log.min.isr' },
};

type CoordinatorKind = keyof typeof COORDINATORS;

type TopicMetadata = Metadata['topicMetadata'][number];

/** What the readers, writers, group and admin of one `connectKafka` share. */
export interface Client {
  readonly settings: KafkaSettings;
  readonly login: Login | undefined;
  /** The bootstrap brokers and those discovered since. The first is asked, and goes to the back when it fails. */
  readonly addresses: BrokerAddress[];
  readonly routers: Set<Router>;
  readonly contact: Contact;
}

/** Routes requests to leaders and coordinators, and retries them. Each reader or writer has its own router. */
export class Router {
  private readonly connections = new Map<string, BrokerConnection>();
  private readonly leaders = new Map<string, { address: BrokerAddress; epoch: number }>();
  private readonly coordinators = new Map<string, BrokerAddress>();
  private readonly topicIds = new Map<string, string>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: Client,
    private readonly options = { followsRecreatedTopics: false },
  ) {
    client.routers.add(this);
  }

  get closed(): AbortSignal {
    return this.closing.signal;
  }

  /** Repeats `operation` after retriable errors, with backoff and fresh metadata. Rejects with a `KafkaError` only. */
  async retry<T>(
    operation: () => Promise<T>,
    timeoutMs = this.client.settings.retryTimeoutMs ?? RETRY_TIMEOUT_MS,
  ): Promise<T> {
    let firstFailureAt: number | undefined;
    let hasWarned = false;
    // The backoff starts short: a transaction usually finds the one before it still closing, for a millisecond or two.
    for (let backoffMs = 1; ; backoffMs = Math.min(backoffMs * 1.3, MAX_BACKOFF_MS)) {
      try {
        const result = await operation();
        this.client.contact.settled(this);
        return result;
      } catch (error) {
        if (this.closed.aborted) throw closedError();
        if (!isRetriable(error)) throw toKafkaError(error);
        const failingMs = performance.now() - (firstFailureAt ??= performance.now());
        if (failingMs >= timeoutMs) throw unreachable(error);
        if (failingMs >= WARN_AFTER_MS && !hasWarned && timeoutMs > 2 * WARN_AFTER_MS) {
          hasWarned = true;
          this.client.settings.logger?.warn({ cause: messageOf(error) }, 'Waiting for Kafka');
        }
        if (!isBrokerError(error, 'CONCURRENT_TRANSACTIONS')) this.forgetRoutes();
        await sleep(Math.floor(backoffMs));
      }
    }
  }

  forgetRoutes(): void {
    this.leaders.clear();
    this.coordinators.clear();
  }

  async withAnyBroker<T>(ask: (broker: BrokerConnection) => Promise<T>): Promise<T> {
    const { addresses } = this.client;
    const address = addresses[0]!;
    try {
      return await ask(this.connection('any', address));
    } catch (error) {
      if (error instanceof ConnectionLost && addresses[0] === address) addresses.push(addresses.shift()!);
      throw error;
    }
  }

  async metadata(topics: readonly string[], timeoutMs?: number): Promise<Metadata> {
    const metadata = await this.withAnyBroker(async (broker) => {
      const answer = await broker.send('Metadata', (version) => metadataRequest(version, topics), timeoutMs);
      // A broker that has just started knows no brokers yet, and would call every topic unknown.
      if (answer.brokers.length === 0) throw new ConnectionLost('a broker does not know its cluster yet');
      return answer;
    });
    const known = new Set(this.client.addresses.map(addressText));
    for (const { host, port } of metadata.brokers) {
      if (!known.has(addressText({ host, port }))) this.client.addresses.push({ host, port });
    }
    return metadata;
  }

  /** Fresh metadata of topics that must exist. It also notes their leaders. */
  async existingTopics(topics: readonly string[]): Promise<TopicMetadata[]> {
    for (let tries = 0; ; tries++) {
      const { brokers, topicMetadata } = await this.metadata(topics);
      const missing = topicMetadata.find((topic) => topic.topicErrorCode === UNKNOWN_TOPIC);
      if (!missing) {
        for (const topic of topicMetadata) this.learn(topic, brokers);
        return topicMetadata;
      }
      if (tries === MISSING_TOPIC_BACKOFFS_MS.length) throw missingTopic(missing.topic);
      await sleep(MISSING_TOPIC_BACKOFFS_MS[tries]);
    }
  }

  async byLeader<Item extends TopicPartition>(items: readonly Item[]): Promise<Map<BrokerConnection, Item[]>> {
    const unknown = items.filter((item) => !this.leaders.has(nameOf(item)));
    if (unknown.length > 0) await this.existingTopics([...new Set(unknown.map((item) => item.topic))]);
    return groupBy(items, (item) => {
      const leader = this.leaders.get(nameOf(item));
      if (!leader) throw new ConnectionLost(`${nameOf(item)} has no leader`);
      return this.connection('leader', leader.address);
    });
  }

  /** The epoch of the leader that `byLeader` has just given. Brokers before Kafka 2.8 do not tell it to us. */
  leaderEpochOf(partition: TopicPartition): number {
    return this.leaders.get(nameOf(partition))?.epoch ?? NO_EPOCH;
  }

  /** Runs `request` for every broker that leads some of the items, all at once. */
  async forEachLeader<Item extends TopicPartition>(
    items: readonly Item[],
    request: (leader: BrokerConnection, led: Item[]) => Promise<void>,
  ): Promise<void> {
    await settleAll(Array.from(await this.byLeader(items), ([leader, led]) => request(leader, led)));
  }

  async coordinator(kind: CoordinatorKind, id: string): Promise<BrokerConnection> {
    let address = this.coordinators.get(`${kind} ${id}`);
    if (!address) {
      const fields = { groupId: id, coordinatorType: COORDINATORS[kind].type };
      const found = await this.withAnyBroker((broker) => broker.call('GroupCoordinator', fields));
      await this.checkCoordinator(found, kind, id);
      address = { host: found.coordinator.host, port: found.coordinator.port };
      this.coordinators.set(`${kind} ${id}`, address);
    }
    return this.connection(kind, address);
  }

  /** Like `check`. A cluster that is too small for a coordinator's topic only ever says "not available", so we add why. */
  async checkCoordinator(outcome: Outcome, kind: CoordinatorKind, id: string): Promise<void> {
    if (outcome.errorCode !== COORDINATOR_NOT_AVAILABLE) return check(outcome, id);
    const { length } = (await this.metadata([])).brokers;
    const errorMessage =
      `there is no ${kind} coordinator. The cluster has ${length} ${length === 1 ? 'broker' : 'brokers'}, ` +
      `and will never have one if its ${COORDINATORS[kind].settings} is higher than that`;
    check({ ...outcome, errorMessage }, id);
  }

  /** With KRaft any broker passes requests on to the controller. With ZooKeeper only this one takes them. */
  async controller(): Promise<BrokerConnection> {
    const { brokers, controllerId } = await this.metadata([]);
    const controller = brokers.find(({ nodeId }) => nodeId === controllerId);
    if (!controller) throw new ConnectionLost('the cluster has no controller');
    return this.connection('any', { host: controller.host, port: controller.port });
  }

  close(): void {
    this.closing.abort(closedError());
    this.client.routers.delete(this);
    this.client.contact.settled(this);
    for (const connection of this.connections.values()) connection.close(closedError());
  }

  private learn(
    { topic, topicId, topicErrorCode, partitionMetadata }: TopicMetadata,
    brokers: Metadata['brokers'],
  ): void {
    check({ errorCode: topicErrorCode }, topic);
    // Positions and sequence numbers mean nothing in another topic of the same name.
    if (!this.options.followsRecreatedTopics && areOtherTopics(this.topicIds.get(topic), topicId)) {
      throw new KafkaError('missing_topic', `The topic ${topic} was deleted and recreated while in use. Start again.`);
    }
    if (topicId !== undefined) this.topicIds.set(topic, topicId);
    for (const { partitionId, leader, leaderEpoch: epoch = NO_EPOCH } of partitionMetadata) {
      const broker = brokers.find(({ nodeId }) => nodeId === leader);
      if (!broker) continue;
      const address = { host: broker.host, port: broker.port };
      this.leaders.set(nameOf({ topic, partition: partitionId }), { address, epoch });
    }
  }

  // A broker answers a connection's requests one at a time, so each purpose gets its own.
  private connection(purpose: string, address: BrokerAddress): BrokerConnection {
    this.closed.throwIfAborted();
    const key = `${purpose} ${addressText(address)}`;
    let connection = this.connections.get(key);
    if (!connection || connection.isDead) {
      const { settings, login, contact } = this.client;
      connection = new BrokerConnection(address, settings, login, contact, (sinceMs) => contact.lost(this, sinceMs));
      this.connections.set(key, connection);
    }
    return connection;
  }
}

function unreachable(cause: unknown): KafkaError {
  if (cause instanceof IssuerUnavailable) {
    const message = `Cannot get an access token for Kafka (${cause.message}). Check that its issuer is up and in reach.`;
    return new KafkaError('broker_unreachable', message, { cause });
  }
  const advice = 'Check that the brokers are up, and that this machine can reach the addresses that they advertise.';
  return new KafkaError('broker_unreachable', `Kafka is not available (${messageOf(cause)}). ${advice}`, { cause });
}
