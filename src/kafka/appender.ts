import type { Appender, PartitionRecords } from '../service/ports.js';
import { check } from './errors.js';
import { nameOf } from './partitions.js';
import { IdempotentProducer, lanesOf, type Lane } from './producer.js';
import type { Router } from './router.js';

export class IdempotentAppender implements Appender {
  private producer: IdempotentProducer | undefined;
  /** The call before. Once one has failed, all that follow it fail in the same way. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly router: Router) {}

  append(writes: readonly PartitionRecords[]): Promise<number[][]> {
    const appended = this.last.then(async () => {
      const lanes = lanesOf(writes);
      this.producer ??= await this.openProducer();
      await this.producer.send(lanes);
      return offsetsOf(writes, lanes);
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

function offsetsOf(writes: readonly PartitionRecords[], lanes: readonly Lane[]): number[][] {
  const unclaimed = new Map<string, number[]>();
  for (const lane of lanes) {
    const offsets: number[] = [];
    for (const { baseOffset, count } of lane.batches) {
      for (let index = 0; index < count; index++) offsets.push(baseOffset + index);
    }
    unclaimed.set(nameOf(lane), offsets);
  }
  return writes.map((write) => unclaimed.get(nameOf(write))?.splice(0, write.records.length) ?? []);
}
