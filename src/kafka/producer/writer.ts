import { messageOf } from '../../errors.js';
import { KafkaError } from '../../service/ports.js';
import type { GroupOffsets, Position, Transaction, TransactionalWriter, WriterOptions } from '../../service/ports.js';
import { settleAll, check, ConnectionLost, isBrokerError, toKafkaError } from '../errors.js';
import { nameOf } from '../../service/positions.js';
import { byTopic } from '../partitions.js';
import { IdempotentProducer, queuesOf, type PartitionQueue } from './producer.js';
import type { Router } from '../router.js';
import type { ProducerIdentity } from '../wire/encode-batch.js';
import { txnOffsetCommitRequest } from '../wire/txn-offset-commit.js';

const TRANSACTION_TIMEOUT_MS = 60_000;
const ABORT_TIMEOUT_MS = 1000;
const OPERATION_NOT_ATTEMPTED = 55;

type Identity = ProducerIdentity & { readonly transactionalId: string };

/** Opens a transactional producer and fences earlier ones now. kafkajs's would wait for its first transaction. */
export async function openWriter(
  router: Router,
  transactionalId: string,
  { transactionTimeoutMs = TRANSACTION_TIMEOUT_MS }: WriterOptions = {},
): Promise<TransactionalWriter> {
  try {
    return await router.retry(async () => {
      const coordinator = await router.coordinator('transaction', transactionalId);
      const fields = { transactionalId, transactionTimeout: transactionTimeoutMs };
      const { producerId, producerEpoch, errorCode } = await coordinator.call('InitProducerId', fields);
      await router.checkCoordinator({ errorCode }, 'transaction', transactionalId);
      return new TransactionalProducer(router, { transactionalId, producerId, producerEpoch });
    });
  } catch (error) {
    router.close();
    throw error;
  }
}

class TransactionalProducer implements TransactionalWriter {
  private readonly producer: IdempotentProducer;
  private failure: KafkaError | undefined;
  private isCommitting = false;

  constructor(
    private readonly router: Router,
    private readonly identity: Identity,
  ) {
    this.producer = new IdempotentProducer(router, identity);
  }

  commit({ writes, groupOffsets }: Transaction): Promise<Position[]> {
    return this.exclusively(async () => {
      const queues = queuesOf(writes);
      const offsets = groupOffsets?.positions.length ? groupOffsets : undefined;
      if (queues.length === 0 && !offsets) return [];
      await this.write(queues, offsets);
      await this.endTransaction(true);
      return queues.map(positionAfter);
    });
  }

  probe(offsets: GroupOffsets): Promise<void> {
    return this.exclusively(async () => {
      await this.write([], offsets);
      await this.endTransaction(false);
    });
  }

  close(): Promise<void> {
    this.router.close();
    return Promise.resolve();
  }

  /** Runs one transaction at a time. The first that fails ends the writer. */
  private async exclusively<Result>(transaction: () => Promise<Result>): Promise<Result> {
    if (this.failure) throw this.failure;
    if (this.isCommitting) throw new Error('A writer commits one transaction at a time.');
    this.isCommitting = true;
    try {
      return await transaction();
    } catch (error) {
      this.failure = toKafkaError(error);
      this.router.close();
      throw this.failure;
    } finally {
      this.isCommitting = false;
    }
  }

  private async write(queues: readonly PartitionQueue[], offsets: Transaction['groupOffsets']): Promise<void> {
    try {
      if (queues.length > 0) await this.addPartitions(queues);
      await settleAll([this.producer.send(queues), ...(offsets ? [this.sendOffsets(offsets)] : [])]);
    } catch (cause) {
      // Aborts now, so that readers need not wait. If this fails, the next writer or the time-out aborts it.
      await this.end(false, ABORT_TIMEOUT_MS).catch(() => undefined);
      if (!(cause instanceof KafkaError) || cause.code !== 'broker_unreachable') throw cause;
      throw new KafkaError('transaction_aborted', `The transaction was given up. ${cause.message}`, { cause });
    }
  }

  private addPartitions(queues: readonly PartitionQueue[]): Promise<void> {
    const topics = byTopic(queues).map(({ topic, partitions }) => ({
      topic,
      partitions: partitions.map(({ partition }) => partition),
    }));
    return this.router.retry(async () => {
      // Fails early for a missing topic, which the coordinator would report as a retriable error.
      await this.router.byLeader(queues);
      const coordinator = await this.router.coordinator('transaction', this.identity.transactionalId);
      const { errors } = await coordinator.call('AddPartitionsToTxn', { ...this.identity, topics });
      for (const { topic, partitionErrors } of errors) {
        for (const answer of partitionErrors) {
          if (answer.errorCode !== OPERATION_NOT_ATTEMPTED) check(answer, nameOf({ topic, ...answer }));
        }
      }
    });
  }

  private async sendOffsets({ groupId, positions, member }: GroupOffsets): Promise<void> {
    await this.router.retry(async () => {
      const coordinator = await this.router.coordinator('transaction', this.identity.transactionalId);
      check(await coordinator.call('AddOffsetsToTxn', { ...this.identity, groupId }), groupId);
    });
    await this.router.retry(async () => {
      const coordinator = await this.router.coordinator('group', groupId);
      const fields = { ...this.identity, groupId, member, topics: byTopic(positions) };
      const { topics } = await coordinator.send('TxnOffsetCommit', (version) =>
        txnOffsetCommitRequest(version, fields),
      );
      for (const { partitions } of topics) for (const answer of partitions) check(answer, groupId);
    });
  }

  /**
   * Sends EndTxn, and never again once one went unanswered. The request names no transaction, so a late copy could
   * commit half of the next one. The next writer's producer epoch makes the unanswered one harmless.
   */
  private async endTransaction(isCommit: boolean): Promise<void> {
    let tries = 0;
    await this.router
      .retry(async () => {
        tries++;
        await this.end(isCommit).catch((error: unknown) => {
          throw error instanceof ConnectionLost ? unknownOutcome(error) : error;
        });
      })
      .catch((error: KafkaError) => {
        const isRefusedOutright =
          tries === 1 && isBrokerError(error.cause, 'INVALID_PRODUCER_EPOCH', 'PRODUCER_FENCED');
        throw isRefusedOutright || error.code === 'commit_unknown' ? error : unknownOutcome(error);
      });
  }

  private async end(transactionResult: boolean, timeoutMs?: number): Promise<void> {
    const { transactionalId } = this.identity;
    const coordinator = await this.router.coordinator('transaction', transactionalId);
    check(await coordinator.call('EndTxn', { ...this.identity, transactionResult }, timeoutMs), transactionalId);
  }
}

function unknownOutcome(cause: unknown): KafkaError {
  return new KafkaError('commit_unknown', `Kafka did not confirm a commit (${messageOf(cause)}).`, { cause });
}

function positionAfter({ topic, partition, batches }: PartitionQueue): Position {
  const { baseOffset, count } = batches.at(-1)!;
  return { topic, partition, offset: baseOffset + count };
}
