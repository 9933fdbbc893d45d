// The rules of Kafka's logs and transactions that the protocol relies on.
import { KafkaError, OffsetOutOfRange } from '../../../src/service/ports.js';
import type { World } from './world.js';

const bytesOf = (field) => (field === null ? null : Buffer.from(field));

export class Log {
  logStart = 0;
  /** By offset. Markers and compacted records are null. */
  readonly entries = [];
  /** The first offset of each transaction that has no marker here yet. */
  readonly open = new Map();
  readonly waiters = new Set<() => void>();

  constructor(
    readonly topic: string,
    readonly partition: number,
  ) {}

  get range() {
    const { topic, partition, logStart, entries, open } = this;
    const highWatermark = entries.length;
    return { topic, partition, logStart, highWatermark, stableEnd: Math.min(highWatermark, ...open.values()) };
  }

  append(records, transaction?): number[] {
    if (transaction && !this.open.has(transaction)) this.open.set(transaction, this.entries.length);
    const offsets = Array.from(records, ({ key, value }) => {
      const offset = this.entries.length;
      this.entries.push({ offset, timestampMs: 0, key: bytesOf(key), value: bytesOf(value), transaction });
      return offset;
    });
    for (const wake of this.waiters) wake();
    return offsets;
  }

  mark(transaction) {
    if (!this.open.delete(transaction)) return;
    this.entries.push(null);
    for (const wake of this.waiters) wake();
  }

  committed(from = this.logStart, to = this.range.stableEnd) {
    const { topic, partition, logStart, entries } = this;
    if (from < logStart || from > entries.length)
      throw new OffsetOutOfRange({ topic, partition, offset: from }, logStart, entries.length);
    return entries.slice(from, to).filter((entry) => entry !== null && entry.transaction?.isCommitted !== false);
  }

  compact() {
    const seen = new Set();
    for (const { key, offset } of this.committed().reverse()) {
      if (seen.has(String(key))) this.entries[offset] = null;
      seen.add(String(key));
    }
  }
}

export class Cluster {
  readonly topics = new Map<string, Log[]>();
  /** Called with each transaction as it commits. */
  onCommit: (transaction) => void = () => undefined;
  private readonly writers = new Map();

  constructor(private readonly world: World) {}

  createTopic(topic: string, partitions: number) {
    this.topics.set(
      topic,
      Array.from({ length: partitions }, (_, partition) => new Log(topic, partition)),
    );
  }

  logOf({ topic, partition }): Log {
    return this.topics.get(topic)![partition]!;
  }

  /** Fences the id's earlier writer, and settles its transaction. */
  initWriter(id: string) {
    const earlier = this.writers.get(id);
    if (earlier) this.fence(earlier);
    const writer = { id, isFenced: false, transaction: undefined };
    this.writers.set(id, writer);
    return writer;
  }

  begin(writer, writes, timeoutMs: number, author) {
    this.checkFence(writer);
    this.markAll(writer.transaction);
    const transaction = { isCommitted: false, author, logs: writes.map((write) => this.logOf(write)) };
    writer.transaction = transaction;
    writer.cancelTimeout = this.world.after(timeoutMs, () => this.fence(writer));
    return writes.map((write) => {
      const offsets = this.logOf(write).append(write.records, transaction);
      return { topic: write.topic, partition: write.partition, offset: offsets.at(-1)! + 1 };
    });
  }

  /** Readers see the records later, one partition after another. */
  commit(writer) {
    this.checkFence(writer);
    const { transaction } = writer;
    writer.cancelTimeout();
    transaction.isCommitted = true;
    for (const log of transaction.logs) this.world.after(this.world.latencyMs(), () => log.mark(transaction));
    this.onCommit(transaction);
  }

  private fence(writer) {
    writer.isFenced = true;
    writer.cancelTimeout?.();
    this.markAll(writer.transaction);
  }

  private markAll(transaction) {
    for (const log of transaction?.logs ?? []) log.mark(transaction);
  }

  checkFence({ id, isFenced }) {
    if (isFenced) throw new KafkaError('fenced', `${id} has a newer writer.`);
  }
}
