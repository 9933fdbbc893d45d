import type { Attempt } from '../context.js';
import { groupIdOf, transactionalIdOf } from '../job.js';
import type { Position, TransactionalWriter } from '../ports.js';
import { positionAt } from '../positions.js';
import type { WriteSet } from './write-set.js';

const FENCINGS_AT_ONCE = 16;

/** A worker's right to commit, which lasts until any later owner of its lowest partition takes it away. */
export class Writer {
  private constructor(
    private readonly attempt: Attempt,
    private readonly writer: TransactionalWriter,
  ) {}

  /**
   * An earlier owner writes under the id of its own lowest partition, so it is fenced once every worker has done this.
   * The proof comes last. It shows that we took our ids before any later owner did, and so that one will fence us.
   */
  static async fence(attempt: Attempt): Promise<Writer> {
    const { kafka, job, scope, partitions, membership, settings } = attempt;
    const { transactionTimeoutMs } = settings;
    const open = async (partition: number): Promise<TransactionalWriter> =>
      scope.own(await kafka.openWriter(transactionalIdOf(job.prefix, partition), { transactionTimeoutMs }));

    const writer = await open(partitions[0]!);
    for (let at = 1; at < partitions.length; at += FENCINGS_AT_ONCE) {
      scope.signal.throwIfAborted();
      const some = partitions.slice(at, at + FENCINGS_AT_ONCE);
      await Promise.all(some.map(async (partition) => scope.release(await open(partition))));
    }
    await membership.prove();
    return new Writer(attempt, writer);
  }

  /** One transaction. Gives the changelog's new end in each partition. */
  async commit(writeSets: readonly WriteSet[]): Promise<Position[]> {
    if (writeSets.length === 0) return [];
    const { job } = this.attempt;
    const positions = writeSets.flatMap((writeSet) => writeSet.positions.map((at) => positionAt(at, at.offset)));
    const ends = await this.writer.commit({
      writes: writeSets.flatMap(({ writes }) => writes),
      groupOffsets: positions.length === 0 ? undefined : { groupId: groupIdOf(job.prefix), positions },
    });
    return ends.filter(({ topic }) => topic === job.topics.changelog);
  }
}
