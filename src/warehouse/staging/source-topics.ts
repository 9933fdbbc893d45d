import { CardgraphError } from '../../errors.js';
import { KafkaError, type Admin, type LogRange, type OffsetOutOfRange, type TopicInfo } from '../../service/ports.js';
import { Positions } from '../../service/positions.js';
import { areOtherTopics } from '../../service/topic-ids.js';
import type { StoredOffset } from '../database/offsets.js';

const ADVICE =
  'Run "cardgraph vault attach" to keep this history and go on from what the topics now hold, ' +
  'or feed a new vault with another --schema.';

/** The output topics as they were at one moment, against which the vault's offsets are checked. */
export class SourceTopics {
  private constructor(
    private readonly admin: Admin,
    private readonly clusterId: string,
    private readonly topics: ReadonlyMap<string, TopicInfo>,
    private readonly ranges: readonly LogRange[],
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

  /** The high watermarks, since committed records may lie past the last stable offset. */
  get ends(): StoredOffset[] {
    return this.starts.map((start, at) => ({ ...start, offset: this.ranges[at]!.highWatermark }));
  }

  /** Those of the offsets from which these topics can be read on. */
  usable(offsets: readonly StoredOffset[]): StoredOffset[] {
    const [starts, ends] = [new Positions(this.starts), new Positions(this.ends)];
    const isInLog = (stored: StoredOffset): boolean =>
      stored.offset >= (starts.get(stored)?.offset ?? Infinity) && stored.offset <= ends.offsetOf(stored);
    return offsets.filter((stored) => isInLog(stored) && this.changeSince(stored) === undefined);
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
  check(offsets: readonly StoredOffset[]): void {
    const change = offsets.map((stored) => this.changeSince(stored)).find((cause) => cause !== undefined);
    if (change !== undefined) throw new CardgraphError('vault_source_changed', `${change} ${ADVICE}`);
  }

  private changeSince({ topic, partition, clusterId, topicId }: StoredOffset): string | undefined {
    if (clusterId !== this.clusterId) {
      return `This vault was fed by the Kafka cluster ${clusterId}, and --brokers leads to ${this.clusterId}.`;
    }
    const now = this.topics.get(topic)!;
    const isNewTopic = areOtherTopics(topicId, now.topicId) || partition >= now.partitions;
    return isNewTopic ? `The topic ${topic} was deleted and created again since it fed this vault.` : undefined;
  }
}

export function offsetsLost(error: OffsetOutOfRange): CardgraphError {
  const message = `${error.message} The vault cannot tell what it has missed. ${ADVICE}`;
  return new CardgraphError('vault_offsets_lost', message, { cause: error });
}
