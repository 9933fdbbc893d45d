import { CardgraphError } from '../errors.js';
import { REBUILD_ADVICE } from './errors.js';
import type { ServedJob } from './job.js';
import type { Admin, TopicInfo } from './ports.js';
import { areOtherTopics } from './topic-ids.js';

/** The job's topics, as the brokers have them. */
export interface TopicLayout {
  /** The graph's partition count. */
  readonly partitions: number;
  readonly topics: ReadonlyMap<string, TopicInfo>;
  /** Longer values are split, in the changelog and on the exchange. */
  readonly chunkBytes: number;
  readonly tombstoneRetentionMs: number;
}

const MAX_CHUNK_BYTES = 512 * 1024;

/** Reads the job's topics from the brokers. A missing one, or a config that could lose data, is a fatal error. */
export async function inspectTopics(admin: Admin, job: ServedJob): Promise<TopicLayout> {
  const { changelog, exchange, outputs } = job.topics;
  const topics = await describeAll(admin, topicNamesOf(job));
  const { partitions } = topics.get(changelog)!;
  for (const topic of [exchange, ...Object.values(outputs)]) {
    const found = topics.get(topic)!.partitions;
    if (found === partitions) continue;
    throw new CardgraphError(
      'topic_partitions',
      `${topic} has ${found} partitions and ${changelog} has ${partitions}, but they must have the same number, ` +
        `which cannot change. ${REBUILD_ADVICE}`,
    );
  }

  const configs = await checkRetention(admin, job);
  const halfLimits = configs.map((config) => Math.floor(Number(config['max.message.bytes'] ?? Infinity) / 2));
  return {
    partitions,
    topics,
    chunkBytes: Math.min(MAX_CHUNK_BYTES, ...halfLimits),
    tombstoneRetentionMs: Number(configs[0]!['delete.retention.ms'] ?? 0),
  };
}

/** Gives the configs of the changelog and of the exchange. Fatal if Kafka could delete records under them. */
export async function checkRetention(admin: Admin, { topics }: ServedJob): Promise<Record<string, string>[]> {
  const { changelog, exchange } = topics;
  const configs = await Promise.all([admin.topicConfigs(changelog), admin.topicConfigs(exchange)]);
  requireConfigs(changelog, configs[0], { 'cleanup.policy': 'compact' });
  requireConfigs(exchange, configs[1], { 'cleanup.policy': 'delete', 'retention.ms': '-1', 'retention.bytes': '-1' });
  return configs;
}

export async function describeAll(admin: Admin, names: readonly string[]): Promise<Map<string, TopicInfo>> {
  const topics = await admin.describeTopics(names);
  const missing = names.filter((name) => !topics.has(name));
  if (missing.length === 0) return topics;
  throw new CardgraphError(
    'missing_topic',
    `${missing.length === 1 ? 'This topic does' : 'These topics do'} not exist: ${missing.join(', ')}. ` +
      'Run "cardgraph topics create" with the same --brokers and --prefix, or check the names.',
  );
}

/** The first topic that has been deleted, made again or given more partitions. */
export async function findChangedTopic(admin: Admin, { topics }: TopicLayout): Promise<string | undefined> {
  const now = await admin.describeTopics([...topics.keys()]);
  for (const [name, { partitions, topicId }] of topics) {
    if (now.get(name)?.partitions !== partitions || now.get(name)?.topicId !== topicId) return name;
  }
  return undefined;
}

export function topicIdOf({ topics }: Pick<TopicLayout, 'topics'>, topic: string): string | null {
  return topics.get(topic)!.topicId;
}

/** Whether a topic's id differs from the stored one. False on old brokers, which give no ids. */
export function isRecreated(layout: Pick<TopicLayout, 'topics'>, topic: string, knownId: string | null): boolean {
  return areOtherTopics(topicIdOf(layout, topic), knownId);
}

function topicNamesOf({ inputs, topics }: ServedJob): string[] {
  const { outputs, deadLetters, changelog, exchange } = topics;
  return [...inputs.map(({ topic }) => topic), ...Object.values(outputs), deadLetters, changelog, exchange];
}

function requireConfigs(topic: string, found: Record<string, string>, needed: Record<string, string>): void {
  for (const [name, value] of Object.entries(needed)) {
    if ((found[name] ?? value) === value) continue;
    throw new CardgraphError(
      'topic_config',
      `${topic} has ${name}=${found[name]}, with which Kafka could delete what recovery needs. Set it to ${value}.`,
    );
  }
}
