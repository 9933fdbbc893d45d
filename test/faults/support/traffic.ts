import { setTimeout as sleep } from 'node:timers/promises';
import { partitionOf } from '../../../src/pregel/partition.js';
import type { Appender, KafkaPorts } from '../../../src/service/ports.js';
import { seededRandom } from '../../support/random.js';
import { tangle } from '../../support/tangles.js';
import { BAD_KEY } from './verifier.js';

const OPEN_TANGLES = 8;
const BAD_VALUES = ['{"card":', '{"at":1700000000}', '{"card":"411111******1111"}', null];

/**
 * Steady input: many small tangles, each on cards of its own, and each spread over several epochs. In one large tangle,
 * later events would cover up the loss of an earlier one. Every burst holds a bad event, so every epoch has one to lose
 * or to repeat.
 */
export class Traffic {
  /** How many were acknowledged. */
  bursts = 0;
  private readonly random;
  private readonly open = Array.from({ length: OPEN_TANGLES }, () => []);
  private tangles = 0;
  private appender: Appender | undefined;
  private flowing: Promise<void> | undefined;
  private isStopping = false;

  constructor(
    private readonly kafka: KafkaPorts,
    private readonly prefix: string,
    private readonly partitions: number,
    seed: number,
    private readonly burstIntervalMs: number,
  ) {
    this.random = seededRandom(seed);
  }

  start() {
    this.isStopping = false;
    this.flowing ??= this.flow();
  }

  async stop() {
    this.isStopping = true;
    await this.flowing;
    this.flowing = undefined;
  }

  private async flow() {
    while (!this.isStopping) {
      const writes = this.burst().map(({ kind, key, value }) => ({
        topic: `${this.prefix}.${kind}`,
        partition: partitionOf(key, this.partitions),
        records: [{ key, value }],
      }));
      try {
        await (this.appender ??= this.kafka.openAppender()).append(writes);
        this.bursts++;
      } catch {
        // Whatever part of the burst was written, the verifier will find it in the input topics.
        await this.appender!.close();
        this.appender = undefined;
      }
      await sleep(this.burstIntervalMs);
    }
  }

  private burst() {
    const { pick, below } = this.random;
    const good = this.open.map((events) => {
      if (events.length === 0) events.push(...this.newTangle());
      const event = events.shift();
      return { kind: 'balance' in event ? 'balances' : 'transfers', key: event.card, value: JSON.stringify(event) };
    });
    return [...good, { kind: pick(['transfers', 'balances']), key: BAD_KEY + below(1000), value: pick(BAD_VALUES) }];
  }

  private newTangle() {
    const stem = `t${++this.tangles}.`;
    return tangle(this.random.below(2 ** 31), { cards: 8, events: 10 + this.random.below(20) }).map((event) => ({
      ...event,
      card: stem + event.card,
      ...(event.transferredTo && { transferredTo: stem + event.transferredTo }),
    }));
  }
}
