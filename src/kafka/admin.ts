import type { Admin, LogRange, NewTopic, Position, TopicInfo, TopicPartition } from '../service/ports.js';
import { REQUEST_TIMEOUT_MS } from './contact.js';
import { check, ConnectionLost } from './errors.js';
import { findCuts, withLeaderEpochs } from './leader-epochs.js';
import { LATEST, listOffsets, listRanges } from './offsets.js';
import { byTopic, checkPartitions } from './partitions.js';
import { UNKNOWN_TOPIC, type Router } from './router.js';

const TOPIC_RESOURCE = 2;
const TOPIC_ALREADY_EXISTS = 36;
const BROKER_TIMEOUT_MS = REQUEST_TIMEOUT_MS - 3000;

export class KafkaAdmin implements Admin {
  constructor(private readonly router: Router) {}

  cluster(): Promise<{ clusterId: string; brokers: number }> {
    return this.router.retry(async () => {
      const { clusterId, brokers } = await this.router.metadata([]);
      return { clusterId, brokers: brokers.length };
    });
  }

  describeTopics(topics: readonly string[]): Promise<Map<string, TopicInfo>> {
    return this.router.retry(async () => {
      const found = new Map<string, TopicInfo>();
      const { topicMetadata } = await this.router.metadata([...new Set(topics)]);
      for (const { topic, topicId = null, topicErrorCode, partitionMetadata } of topicMetadata) {
        if (topicErrorCode === UNKNOWN_TOPIC || !topics.includes(topic)) continue;
        check({ errorCode: topicErrorCode }, topic);
        const replicationFactor = Math.min(...partitionMetadata.map(({ replicas }) => replicas.length));
        found.set(topic, { partitions: partitionMetadata.length, replicationFactor, topicId });
      }
      return found;
    });
  }

  topicConfigs(topic: string): Promise<Record<string, string>> {
    return this.router.retry(async () => {
      await this.router.existingTopics([topic]);
      const fields = { resources: [{ type: TOPIC_RESOURCE, name: topic }] };
      const [described] = (await this.router.withAnyBroker((any) => any.call('DescribeConfigs', fields))).resources;
      check(described!, topic);
      return Object.fromEntries(described!.configEntries.map((entry) => [entry.configName, entry.configValue]));
    });
  }

  // One topic a request: kafkajs's admin answers for a whole list with one boolean.
  async createTopic({ topic, partitions, replicationFactor, configs }: NewTopic): Promise<boolean> {
    const configEntries = Object.entries(configs).map(([name, value]) => ({ name, value }));
    const topics = [{ topic, numPartitions: partitions, replicationFactor, configEntries }];
    const isNew = await this.router.retry(async () => {
      const controller = await this.router.controller();
      const [outcome] = (await controller.call('CreateTopics', { topics, timeout: BROKER_TIMEOUT_MS })).topicErrors;
      if (outcome!.errorCode === TOPIC_ALREADY_EXISTS) return false;
      check(outcome!, topic);
      return true;
    });
    await this.router.retry(async () => {
      if (!(await this.describeTopics([topic])).has(topic)) throw new ConnectionLost(`${topic} is not there yet`);
      await listOffsets(this.router, await this.partitionsOf(topic), LATEST);
    });
    return isNew;
  }

  logRanges(topic: string): Promise<LogRange[]> {
    return this.router.retry(async () => listRanges(this.router, await this.partitionsOf(topic)));
  }

  withLeaderEpochs(positions: readonly Position[]): Promise<Position[]> {
    return this.router.retry(() => withLeaderEpochs(this.router, positions));
  }

  findCuts(positions: readonly Position[]): Promise<Position[]> {
    // There may have been an election since the admin last asked.
    this.router.forgetRoutes();
    return this.router.retry(() => findCuts(this.router, positions));
  }

  offsetsAtTime(topic: string, timestampMs: number): Promise<Position[]> {
    return this.router.retry(async () => {
      const partitions = await this.partitionsOf(topic);
      // The ends come first, so that they cannot pass a record that arrives between the two questions.
      const ends = await listOffsets(this.router, partitions, LATEST);
      // Negative times are Kafka's names for the ends of the log.
      const found = await listOffsets(this.router, partitions, Math.max(Math.ceil(timestampMs), 0));
      return partitions.map((at, index) => ({ ...at, offset: found[index]! < 0 ? ends[index]! : found[index]! }));
    });
  }

  groupOffsets(groupId: string, partitions: readonly TopicPartition[]): Promise<Position[]> {
    return this.router.retry(async () => {
      const coordinator = await this.router.coordinator('group', groupId);
      const answer = await coordinator.call('OffsetFetch', { groupId, topics: byTopic(partitions) });
      check(answer, groupId);
      return checkPartitions(answer.responses)
        .map(({ topic, partition, offset }) => ({ topic, partition, offset: Number(offset) }))
        .filter(({ offset }) => offset >= 0);
    });
  }

  deleteRecords(before: readonly Position[]): Promise<void> {
    return this.router.retry(() =>
      this.router.forEachLeader(before, async (leader, led) => {
        const { topics } = await leader.call('DeleteRecords', { topics: byTopic(led), timeout: BROKER_TIMEOUT_MS });
        checkPartitions(topics);
      }),
    );
  }

  private async partitionsOf(topic: string): Promise<TopicPartition[]> {
    const [metadata] = await this.router.existingTopics([topic]);
    return metadata!.partitionMetadata.map((_, partition) => ({ topic, partition }));
  }
}
