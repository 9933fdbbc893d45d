import type { NewRecord, TopicPartition, PartitionRecords } from '../../service/ports.js';
import type { BrokerConnection } from '../connection.js';
import { REQUEST_TIMEOUT_MS } from '../contact.js';
import { nameOf } from '../../service/positions.js';
import { check } from '../errors.js';
import { groupBy } from '../partitions.js';
import type { Router } from '../router.js';
import { BATCH_BYTES, encodeBatch, type ProducerIdentity } from '../wire/encode-batch.js';
import { produceRequest } from '../wire/produce.js';

/** Far below the 100 MiB at which a broker drops a request, even with the largest record on top. */
const REQUEST_BYTES = 8 * 1024 * 1024;
/** Shorter than our own longest time-out, so that slow replicas bring an answer in the end, and not only lost connections. */
const REPLICATION_TIMEOUT_MS = REQUEST_TIMEOUT_MS - 3000;
const SEQUENCES = 2 ** 31;
/** MESSAGE_TOO_LARGE and RECORD_LIST_TOO_LARGE: a batch exceeds the topic's max.message.bytes or segment.bytes. */
const TOO_LARGE = [10, 18];

/** The records that one `send` has for one partition, and how far they have got. */
export interface PartitionQueue extends TopicPartition {
  /** How many are not acknowledged yet. The first of those are in `next`, and the others still in `rest`. */
  left: number;
  readonly next: NewRecord[];
  readonly rest: Iterator<NewRecord>;
  /** Where each acknowledged batch went. */
  readonly batches: { readonly baseOffset: number; readonly count: number }[];
  /** The unacknowledged batch. A retry sends the same bytes, for a broker knows a duplicate by its sequence numbers. */
  inFlight?: { readonly bytes: Buffer; readonly count: number };
}

export function queuesOf(writes: readonly PartitionRecords[]): PartitionQueue[] {
  const filled = writes.filter(({ records }) => records.length > 0);
  return Array.from(groupBy(filled, nameOf).values(), (same) => {
    const { topic, partition, records } = same[0]!;
    const left = same.reduce((sum, write) => sum + write.records.length, 0);
    const rest = same.length === 1 ? records[Symbol.iterator]() : recordsOf(same);
    return { topic, partition, left, next: [], rest, batches: [] };
  });
}

function* recordsOf(writes: readonly PartitionRecords[]): Generator<NewRecord> {
  for (const { records } of writes) yield* records;
}

/** The queue's next records: enough to fill a batch, and few more. */
function nextRecords({ next, rest, left }: PartitionQueue, batchBytes: number): NewRecord[] {
  for (let at = 0, bytes = 0; at < left && bytes < batchBytes; at++) {
    const { key, value } = (next[at] ??= rest.next().value as NewRecord);
    bytes += 1 + (key?.length ?? 0) + (value?.length ?? 0);
  }
  return next;
}

/**
 * Writes each record once, whatever is retried: a partition has one batch in flight, and its sequence number moves
 * only when that partition acknowledges it. One request carries a batch for each partition that a broker leads.
 */
export class IdempotentProducer {
  private readonly sequences = new Map<string, number>();
  /** For each topic that has refused a batch as too large, the size to keep to. */
  private readonly batchBytes = new Map<string, number>();

  constructor(
    private readonly router: Router,
    private readonly identity: ProducerIdentity,
  ) {}

  /** One call at a time. After a rejection the sequence numbers are unknown, and the producer must not be used. */
  async send(queues: readonly PartitionQueue[]): Promise<void> {
    const unfinished = (): PartitionQueue[] => queues.filter((queue) => queue.left > 0);
    while (unfinished().length > 0) {
      await this.router.retry(() =>
        this.router.forEachLeader(unfinished(), (leader, led) => this.sendNextBatches(leader, led)),
      );
    }
  }

  private async sendNextBatches(leader: BrokerConnection, queues: readonly PartitionQueue[]): Promise<void> {
    const sent = new Map<string, PartitionQueue>();
    let requestBytes = 0;
    for (const queue of queues) {
      if (requestBytes >= REQUEST_BYTES) break;
      const batchBytes = this.batchBytes.get(queue.topic) ?? BATCH_BYTES;
      const sequence = this.sequences.get(nameOf(queue)) ?? 0;
      queue.inFlight ??= encodeBatch(nextRecords(queue, batchBytes), 0, this.identity, sequence, batchBytes);
      requestBytes += queue.inFlight.bytes.length;
      sent.set(nameOf(queue), queue);
    }
    const batches = Array.from(sent.values(), ({ topic, partition, inFlight }) => ({ topic, partition, ...inFlight! }));
    const { topics } = await leader.send('Produce', () =>
      produceRequest(this.identity.transactionalId, batches, REPLICATION_TIMEOUT_MS),
    );
    const answers = topics.flatMap(({ topicName, partitions }) =>
      partitions.map((answer) => ({ ...answer, name: nameOf({ topic: topicName, partition: answer.partition }) })),
    );
    const failures = [];
    for (const answer of answers) {
      const queue = sent.get(answer.name)!;
      if (answer.errorCode === 0) this.acknowledge(queue, Number(answer.baseOffset));
      else if (TOO_LARGE.includes(answer.errorCode) && queue.inFlight!.count > 1) this.split(queue);
      else failures.push(answer);
    }
    for (const failure of failures) check(failure, failure.name);
  }

  /** The refused batch took no sequence numbers, so smaller ones can begin where it did. */
  private split(queue: PartitionQueue): void {
    const half = queue.inFlight!.bytes.length / 2;
    this.batchBytes.set(queue.topic, Math.min(half, this.batchBytes.get(queue.topic) ?? half));
    queue.inFlight = undefined;
  }

  private acknowledge(queue: PartitionQueue, baseOffset: number): void {
    const { count } = queue.inFlight!;
    this.sequences.set(nameOf(queue), ((this.sequences.get(nameOf(queue)) ?? 0) + count) % SEQUENCES);
    queue.batches.push({ baseOffset, count });
    queue.next.splice(0, count);
    queue.left -= count;
    queue.inFlight = undefined;
  }
}
