import { CardgraphError } from '../../errors.js';
import { KafkaError, type Admin, type LogRange, type OffsetOutOfRange, type TopicInfo } from '../../service/ports.js';
import { areOtherTopics } from '../../service/topic-ids.js';
import type { StoredOffset } from '../database/offsets.js';

/** The output topics as they were at one moment, against which the vault's offsets are checked. */
export class SourceTopics {
  private constructor(
    private readonly admin: Admin,
    private readonly clusterId: string,
    private readonly topics: ReadonlyMap<string, TopicInfo>,
    readonly ranges: readonly LogRange[],
  ) {}

  static async read(admin: Admin, names: readonly string[]): Promise<SourceTopics> {
    const topics = await admin.describeTopics(names);
    const missing = names.find((name) => !topics.has(name));
    if (missing !== undefined) {
      throw new KafkaError(
        'missing_topic',
        `The topic ${missing} does not exist. Check --prefix, or run "cardgraph topics create".`,
      );
    }
    const ranges = await Promise.all(names.map((name) => admin.logRanges(name)));
    return new SourceTopics(admin, (await admin.cluster()).clusterId, topics, ranges.flat());
  }

  get starts(): StoredOffset[] {
    return this.ranges.map(({ topic, partition, logStart }) => {
      const { topicId } = this.topics.get(topic)!;
      return { topic, partition, offset: logStart, clusterId: this.clusterId, topicId };
    });
  }

  /** Whether a topic has since grown, gone or been made anew. */
  async haveChanged(): Promise<boolean> {
    const now = await this.admin.describeTopics([...this.topics.keys()]);
    return [...this.topics].some(
      ([name, { topicId, partitions }]) =>
        now.get(name)?.topicId !== topicId || now.get(name)?.partitions !== partitions,
    );
  }

  /** Throws if an offset was stored for another cluster or an earlier topic. The reader detects one out of range. */
  check(offsets: readonly StoredOffset[], quotedSchema: string): void {
    for (const { topic, partition, clusterId, topicId } of offsets) {
      const now = this.topics.get(topic)!;
      const isNewTopic = areOtherTopics(topicId, now.topicId) || partition >= now.partitions;
      if (clusterId === this.clusterId && !isNewTopic) continue;
      const cause =
        clusterId === this.clusterId
          ? `The topic ${topic} was deleted and created again since it fed this vault.`
          : `This vault was fed by the Kafka cluster ${clusterId}, and --brokers leads to ${this.clusterId}.`;
      throw new CardgraphError(
        'vault_source_changed',
        `${cause} ${recoveryAdvice(quotedSchema, `topic = '${topic}'`)}`,
      );
    }
  }
}

export function offsetsLost(error: OffsetOutOfRange, quotedSchema: string): CardgraphError {
  const { topic, partition } = error.position;
  const rows = `topic = '${topic}' AND partition = ${partition}`;
  const message = `${error.message} The vault cannot tell what it has missed. ${recoveryAdvice(quotedSchema, rows)}`;
  return new CardgraphError('vault_offsets_lost', message, { cause: error });
}

function recoveryAdvice(quotedSchema: string, rows: string): string {
  return (
    'Feed a new vault with another --schema; or, to keep this history and add all that the topic now holds, ' +
    `start again after: DELETE FROM ${quotedSchema}.vault_offset WHERE ${rows};`
  );
}
