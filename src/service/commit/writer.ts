import type { Attempt } from '../context.js';
import { groupIdOf, transactionalIdOf, type ServedJob } from '../job.js';
import type { GroupOffsets, Membership, Position, TransactionalWriter } from '../ports.js';
import { positionAt } from '../positions.js';
import type { TransactionTimeout } from './transaction-timeout.js';
import type { WriteSet } from './write-set.js';

const FENCINGS_AT_ONCE = 16;

type Fencer = Pick<Attempt, 'kafka' | 'job' | 'scope' | 'partitions' | 'settings'> &
  Partial<Pick<Attempt, 'membership' | 'transactionTimeout'>>;

/** Commits write sets under the transactional id of the worker's lowest partition, until a later owner fences it. */
export class Writer {
  constructor(
    private readonly job: ServedJob,
    private readonly writer: TransactionalWriter,
    /** A backfill and a rewrite have none. */
    private readonly membership?: Membership,
    private readonly timeout?: TransactionTimeout,
  ) {}

  /**
   * Takes the transactional ids of this worker's partitions. Once all workers have, every earlier owner is fenced.
   * Call `prove` before the first commit.
   */
  static async fence(attempt: Fencer): Promise<Writer> {
    const { kafka, job, scope, partitions, membership, settings, transactionTimeout } = attempt;
    const open = async (partition: number): Promise<TransactionalWriter> => {
      const openWith = (transactionTimeoutMs: number): Promise<TransactionalWriter> =>
        kafka.openWriter(transactionalIdOf(job.prefix, partition), { transactionTimeoutMs });
      return scope.own(await (transactionTimeout?.open(openWith) ?? openWith(settings.transactionTimeoutMs)));
    };

    const writer = await open(partitions[0]!);
    for (let at = 1; at < partitions.length; at += FENCINGS_AT_ONCE) {
      scope.signal.throwIfAborted();
      const some = partitions.slice(at, at + FENCINGS_AT_ONCE);
      await Promise.all(some.map(async (partition) => scope.release(await open(partition))));
    }
    return new Writer(job, writer, membership, transactionTimeout);
  }

  /**
   * Proves that the group is still in our generation. So we took our ids before any later owner did, and that one will
   * fence us in turn. The coordinator checks the generation of a transaction's offsets (KIP-447), which are then
   * aborted. Brokers before Kafka 2.5 check only the heartbeat.
   */
  async prove(): Promise<void> {
    await this.membership?.heartbeat();
    await this.writer.probe(this.groupOffsets([{ topic: this.job.inputs[0]!.topic, partition: 0, offset: 0 }]));
  }

  /** Commits the write sets in one transaction, and returns the changelog's new end offsets. */
  async commit(writeSets: readonly WriteSet[]): Promise<Position[]> {
    if (writeSets.length === 0) return [];
    const { job } = this;
    const positions = writeSets.flatMap((writeSet) => writeSet.positions.map((at) => positionAt(at, at.offset)));
    const commit = (): Promise<Position[]> =>
      this.writer.commit({
        writes: writeSets.flatMap(({ writes }) => writes),
        groupOffsets: positions.length === 0 ? undefined : this.groupOffsets(positions),
      });
    const ends = await (this.timeout?.watch(commit) ?? commit());
    return ends.filter(({ topic }) => topic === job.topics.changelog);
  }

  private groupOffsets(positions: readonly Position[]): GroupOffsets {
    return { groupId: groupIdOf(this.job.prefix), positions, member: this.membership };
  }
}
