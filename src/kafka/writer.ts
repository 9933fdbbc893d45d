import { messageOf } from '../errors.js';
import { KafkaError } from '../service/ports.js';
import type { Position, Transaction, TransactionalWriter, WriterOptions } from '../service/ports.js';
import { allDone, check, ConnectionLost, isBrokerError, toKafkaError } from './errors.js';
import { byTopic, nameOf } from './partitions.js';
import { IdempotentProducer, lanesOf, type Lane } from './producer.js';
import type { Router } from './router.js';

const TRANSACTION_TIMEOUT_MS = 60_000;
const ABORT_TIMEOUT_MS = 1000;
const OPERATION_NOT_ATTEMPTED = 55;

interface Identity {
  readonly transactionalId: string;
  readonly producerId: string;
  readonly producerEpoch: number;
}

/** Fences at once. kafkajs's producer would not before its first transaction. */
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
      check({ errorCode }, transactionalId);
      return new Writer(router, { transactionalId, producerId, producerEpoch });
    });
  } catch (error) {
    router.close();
    throw error;
  }
}

class Writer implements TransactionalWriter {
  private readonly producer: IdempotentProducer;
  private failure: KafkaError | undefined;
  private isCommitting = false;

  constructor(
    private readonly router: Router,
    private readonly identity: Identity,
  ) {
    this.producer = new IdempotentProducer(router, identity);
  }

  async commit({ writes, groupOffsets }: Transaction): Promise<Position[]> {
    if (this.failure) throw this.failure;
    if (this.isCommitting) throw new Error('A writer commits one transaction at a time.');
    const lanes = lanesOf(writes);
    const mirrored = groupOffsets?.positions.length ? groupOffsets : undefined;
    if (lanes.length === 0 && !mirrored) return [];
    this.isCommitting = true;
    try {
      await this.write(lanes, mirrored);
      await this.askForCommit();
      return lanes.map(positionAfter);
    } catch (error) {
      this.failure = toKafkaError(error);
      this.router.close();
      throw this.failure;
    } finally {
      this.isCommitting = false;
    }
  }

  close(): Promise<void> {
    this.router.close();
    return Promise.resolve();
  }

  private async write(lanes: readonly Lane[], mirrored: Transaction['groupOffsets']): Promise<void> {
    try {
      if (lanes.length > 0) await this.addPartitions(lanes);
      await allDone([this.producer.send(lanes), ...(mirrored ? [this.mirror(mirrored)] : [])]);
    } catch (cause) {
      // Only so that readers need not wait. If this fails, the next writer or the time-out aborts the transaction.
      await this.end(false, ABORT_TIMEOUT_MS).catch(() => undefined);
      if (!(cause instanceof KafkaError) || cause.code !== 'broker_unreachable') throw cause;
      throw new KafkaError('transaction_aborted', `The transaction was given up. ${cause.message}`, { cause });
    }
  }

  private addPartitions(lanes: readonly Lane[]): Promise<void> {
    const topics = byTopic(lanes).map(({ topic, partitions }) => ({
      topic,
      partitions: partitions.map(({ partition }) => partition),
    }));
    return this.router.retry(async () => {
      // The coordinator would take a missing topic for a passing fault.
      await this.router.byLeader(lanes);
      const coordinator = await this.router.coordinator('transaction', this.identity.transactionalId);
      const { errors } = await coordinator.call('AddPartitionsToTxn', { ...this.identity, topics });
      for (const { topic, partitionErrors } of errors) {
        for (const answer of partitionErrors) {
          if (answer.errorCode !== OPERATION_NOT_ATTEMPTED) check(answer, nameOf({ topic, ...answer }));
        }
      }
    });
  }

  private async mirror({ groupId, positions }: NonNullable<Transaction['groupOffsets']>): Promise<void> {
    await this.router.retry(async () => {
      const coordinator = await this.router.coordinator('transaction', this.identity.transactionalId);
      check(await coordinator.call('AddOffsetsToTxn', { ...this.identity, groupId }), groupId);
    });
    await this.router.retry(async () => {
      const coordinator = await this.router.coordinator('group', groupId);
      const fields = { ...this.identity, groupId, topics: byTopic(positions) };
      const { topics } = await coordinator.call('TxnOffsetCommit', fields);
      for (const { partitions } of topics) for (const answer of partitions) check(answer, groupId);
    });
  }

  /**
   * A request to commit names no transaction. One that went unanswered may yet arrive, and would then commit half of
   * the next. So it is never sent again, and the next writer's epoch makes it harmless.
   */
  private async askForCommit(): Promise<void> {
    let tries = 0;
    await this.router
      .retry(async () => {
        tries++;
        await this.end(true).catch((error: unknown) => {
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

function positionAfter({ topic, partition, batches }: Lane): Position {
  const { baseOffset, count } = batches.at(-1)!;
  return { topic, partition, offset: baseOffset + count };
}
