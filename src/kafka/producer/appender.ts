import type { Appender, PartitionRecords } from '../../service/ports.js';
import { check } from '../errors.js';
import { nameOf } from '../../service/positions.js';
import { IdempotentProducer, queuesOf, type PartitionQueue } from './producer.js';
import type { Router } from '../router.js';

export class IdempotentAppender implements Appender {
  private producer: IdempotentProducer | undefined;
  /** The previous `append`, which the next one waits for. Once one has failed, all later ones fail in the same way. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly router: Router) {}

  append(writes: readonly PartitionRecords[]): Promise<number[][]> {
    const appended = this.last.then(async () => {
      const queues = queuesOf(writes);
      this.producer ??= await this.openProducer();
      await this.producer.send(queues);
      return offsetsOf(writes, queues);
    });
    this.last = appended;
    return appended;
  }

  close(): Promise<void> {
    this.router.close();
    return Promise.resolve();
  }

  private openProducer(): Promise<IdempotentProducer> {
    return this.router.retry(async () => {
      const fields = { transactionalId: null, transactionTimeout: 0 };
      const granted = await this.router.withAnyBroker((broker) => broker.call('InitProducerId', fields));
      check(granted, 'an idempotent producer');
      return new IdempotentProducer(this.router, { ...granted, transactionalId: null });
    });
  }
}

function offsetsOf(writes: readonly PartitionRecords[], queues: readonly PartitionQueue[]): number[][] {
  const unclaimed = new Map<string, number[]>();
  for (const queue of queues) {
    const offsets: number[] = [];
    for (const { baseOffset, count } of queue.batches) {
      for (let index = 0; index < count; index++) offsets.push(baseOffset + index);
    }
    unclaimed.set(nameOf(queue), offsets);
  }
  return writes.map((write) => unclaimed.get(nameOf(write))?.splice(0, write.records.length) ?? []);
}
