import { CardgraphError } from '../errors.js';
import type { Admin } from '../service/ports.js';
import { topicsOf, type DefinedTopic, type TopicNames } from './topic-layout.js';

const DEFAULT_PARTITIONS = 8;
const SAFE_REPLICAS = 3;

export interface TopicShape {
  /** The graph's partition count. Default: that of the topics that exist, or else 8. */
  readonly partitions?: number;
  /** Default: 3, or the number of brokers if that is less. */
  readonly replicationFactor?: number;
}

export interface TopicReport {
  readonly topic: string;
  /** Null if the topic does not exist. */
  readonly partitions: number | null;
  readonly replicationFactor: number | null;
  /** What breaks a guarantee, each as the rest of a sentence about the topic. */
  readonly problems: readonly string[];
  /** What is allowed, but puts data at risk. */
  readonly warnings: readonly string[];
}

/** Creates the topics that are missing, and gives their names. It changes no existing topic. */
export async function createTopics(admin: Admin, names: TopicNames, shape: TopicShape = {}): Promise<string[]> {
  const defined = topicsOf(names);
  const existing = await admin.describeTopics(defined.map(({ topic }) => topic));
  const inUse = graphPartitions(defined, existing);
  if (inUse !== undefined && shape.partitions !== undefined && inUse !== shape.partitions) {
    throw new CardgraphError(
      'wrong_topics',
      `This prefix has topics with ${inUse} partitions, and a graph's count cannot change. ` +
        `Leave out --partitions, or rebuild under a new --prefix with ${shape.partitions}.`,
    );
  }
  const partitions = inUse ?? shape.partitions ?? DEFAULT_PARTITIONS;
  const replicationFactor = shape.replicationFactor ?? Math.min((await admin.cluster()).brokers, SAFE_REPLICAS);
  const durability = { 'min.insync.replicas': replicationFactor >= SAFE_REPLICAS ? '2' : '1' };
  const created: string[] = [];
  for (const { topic, required, atLeast, initial } of defined.filter(({ topic }) => !existing.has(topic))) {
    const configs = { ...durability, ...initial, ...atLeast, ...required };
    if (await admin.createTopic({ topic, partitions, replicationFactor, configs })) created.push(topic);
  }
  return created;
}

/** Compares each topic with its definition, and with `shape` where that is given. */
export async function checkTopics(admin: Admin, names: TopicNames, shape: TopicShape = {}): Promise<TopicReport[]> {
  const defined = topicsOf(names);
  const existing = await admin.describeTopics(defined.map(({ topic }) => topic));
  const wanted = { ...shape, partitions: shape.partitions ?? graphPartitions(defined, existing) };
  return Promise.all(
    defined.map(async (definition): Promise<TopicReport> => {
      const { topic } = definition;
      const info = existing.get(topic);
      if (!info)
        return { topic, partitions: null, replicationFactor: null, problems: ['does not exist'], warnings: [] };
      const { partitions, replicationFactor } = info;
      const configs = await admin.topicConfigs(topic);
      const problems = [...shapeProblems(definition, info, wanted), ...configProblems(definition, configs)];
      const warnings = risks(definition, replicationFactor, configs);
      return { topic, partitions, replicationFactor, problems, warnings };
    }),
  );
}

/** Throws one error that names every problem in the reports, and how to fix it. */
export function assertSound(reports: readonly TopicReport[]): void {
  const missing = reports.filter(({ partitions }) => partitions === null).map(({ topic }) => topic);
  if (missing.length > 0) {
    const subject = missing.length === 1 ? `The topic ${missing[0]} does` : `The topics ${missing.join(', ')} do`;
    const advice = 'Check --prefix and the topic options, or run "cardgraph topics create".';
    throw new CardgraphError('missing_topic', `${subject} not exist. ${advice}`);
  }
  const problems = reports.flatMap(({ topic, problems }) => problems.map((problem) => `${topic} ${problem}.`));
  if (problems.length > 0) {
    const advice = 'Change settings with kafka-configs.sh. Another partition count needs a new --prefix.';
    throw new CardgraphError('wrong_topics', `${problems.join(' ')} ${advice}`);
  }
}

/** The graph's partition count, if any of its topics exists. The changelog's count wins, since it holds the state. */
function graphPartitions(
  defined: readonly DefinedTopic[],
  existing: ReadonlyMap<string, { partitions: number }>,
): number | undefined {
  const own = defined.filter(({ topic, role }) => role !== 'input' && existing.has(topic));
  const reference = own.find(({ role }) => role === 'changelog') ?? own[0];
  return reference && existing.get(reference.topic)!.partitions;
}

function* shapeProblems({ role }: DefinedTopic, actual: Required<TopicShape>, wanted: TopicShape): Generator<string> {
  if (role === 'input') return;
  if (actual.partitions !== wanted.partitions) {
    yield `has ${actual.partitions} partitions, and needs the graph's ${wanted.partitions}`;
  }
  if (actual.replicationFactor < (wanted.replicationFactor ?? 1)) {
    yield `has a replication factor of ${actual.replicationFactor}, not ${wanted.replicationFactor}`;
  }
}

function* configProblems(
  { required = {}, atLeast = {} }: DefinedTopic,
  configs: Record<string, string>,
): Generator<string> {
  // Some services hide settings that they do not let users change.
  for (const [name, value] of Object.entries(required)) {
    if ((configs[name] ?? value) !== value) yield `has ${name}=${configs[name]}, and needs ${value}`;
  }
  for (const [name, value] of Object.entries(atLeast)) {
    if (Number(configs[name]) < Number(value)) yield `has ${name}=${configs[name]}, and needs at least ${value}`;
  }
}

function risks({ role }: DefinedTopic, replicationFactor: number, configs: Record<string, string>): string[] {
  const warnings: string[] = [];
  if (role === 'input' && configs['cleanup.policy']?.includes('compact')) {
    warnings.push("is compacted, so all but a key's last event may vanish before they are read or replayed");
  }
  if (replicationFactor >= SAFE_REPLICAS && configs['min.insync.replicas'] === '1') {
    warnings.push('has min.insync.replicas=1, so losing one broker can lose acknowledged records');
  }
  return warnings;
}
