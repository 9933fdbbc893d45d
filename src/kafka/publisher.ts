import { partitionOf } from '../pregel/partition.js';
import type { Appender, KafkaPorts, PartitionRecords } from '../service/ports.js';
import { missingTopic } from './errors.js';
import { groupBy } from './partitions.js';

export interface KeyedRecord {
  readonly topic: string;
  readonly key: string;
  readonly value: string;
}

/** Places each key where Java's producer would, so that it stays in order with what such producers send. */
export class Publisher {
  private constructor(
    private readonly appender: Appender,
    private readonly topics: ReadonlyMap<string, { readonly partitions: number }>,
  ) {}

  static async open(kafka: KafkaPorts, names: readonly string[]): Promise<Publisher> {
    const topics = await kafka.admin.describeTopics(names);
    const missing = names.find((name) => !topics.has(name));
    if (missing !== undefined) throw missingTopic(missing);
    return new Publisher(kafka.openAppender(), topics);
  }

  /** Resolves when all in-sync replicas have the records. */
  async send(records: readonly KeyedRecord[]): Promise<void> {
    const writes: PartitionRecords[] = [];
    for (const [topic, ofTopic] of groupBy(records, (record) => record.topic)) {
      const { partitions } = this.topics.get(topic)!;
      for (const [partition, placed] of groupBy(ofTopic, ({ key }) => partitionOf(key, partitions))) {
        writes.push({ topic, partition, records: placed });
      }
    }
    await this.appender.append(writes);
  }
}
