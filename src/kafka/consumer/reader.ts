import { messageOf } from '../../errors.js';
import { KafkaError, OffsetOutOfRange } from '../../service/ports.js';
import type { Fetched, Position, Reader, ReaderOptions, TopicPartition } from '../../service/ports.js';
import type { BrokerConnection } from '../connection.js';
import { settleAll, check, isRetriable, toKafkaError } from '../errors.js';
import { findCuts } from '../leader-epochs.js';
import { listRanges } from '../offsets.js';
import { nameOf } from '../../service/positions.js';
import type { Router } from '../router.js';
import { decodeCommitted, type Decoded } from '../wire/decode-batches.js';
import { fetchRequest, type FetchedBytes } from '../wire/fetch.js';
import { NO_EPOCH } from '../wire/epoch-end.js';
import { Pacer } from '../wire/pacer.js';

const PREFETCH_BYTES = 4 * 1024 * 1024;
/** How long a broker holds an empty fetch. New records end the wait, so it only sets how often an idle reader asks. */
const LONG_POLL_MS = 500;
const MIN_PARTITION_BYTES = 64 * 1024;
const OFFSET_OUT_OF_RANGE = 1;

interface FetchPosition extends TopicPartition {
  offset: number;
  leaderEpoch: number | undefined;
  /** The epoch of the leader in whose log the position was found good. */
  currentLeaderEpoch: number;
  /** The number of the last delivery from this partition, or 0 before its first. */
  lastDelivery: number;
}

type Routes = Map<BrokerConnection, FetchPosition[]>;

/** A read-committed consumer. It keeps one fetch in flight to each leader, until its prefetch buffer is full. */
export class CommittedReader implements Reader {
  private readonly cursors = new Map<string, FetchPosition>();
  private readonly prefetchBytes: number;
  private readonly sleepers = new Set<() => void>();
  private readonly pacer = new Pacer();
  private arrived: Fetched[] = [];
  private arrivedBytes = 0;
  private deliveries = 0;
  private routesAreStale = false;
  private failure: KafkaError | undefined;

  constructor(
    private readonly router: Router,
    from: readonly Position[],
    options: ReaderOptions = {},
  ) {
    this.prefetchBytes = options.prefetchBytes ?? PREFETCH_BYTES;
    router.closed.addEventListener('abort', this.wake);
    for (const { topic, partition, offset, leaderEpoch } of from) {
      const cursor = { topic, partition, offset, leaderEpoch, currentLeaderEpoch: NO_EPOCH, lastDelivery: 0 };
      this.cursors.set(nameOf(cursor), cursor);
    }
    if (from.length === 0) return;
    this.run().catch((error: unknown) => {
      this.failure = toKafkaError(error);
      router.close();
    });
  }

  async poll(signal?: AbortSignal): Promise<Fetched[]> {
    signal?.addEventListener('abort', this.wake);
    await this.until(() => this.arrived.length > 0 || signal?.aborted === true);
    signal?.removeEventListener('abort', this.wake);
    if (signal?.aborted) return [];
    // What arrived before a failure is still good.
    if (this.failure && this.arrived.length === 0) throw this.failure;
    if (!this.failure) this.router.closed.throwIfAborted();
    const taken = this.arrived;
    this.arrived = [];
    this.arrivedBytes = 0;
    this.wake();
    return taken;
  }

  close(): Promise<void> {
    this.router.close();
    return Promise.resolve();
  }

  private async run(): Promise<never> {
    for (;;) {
      const routes = await this.router.retry(() => this.findRoutes());
      await settleAll(Array.from(routes, ([leader, cursors]) => this.fetchLoop(leader, cursors)));
    }
  }

  /**
   * Finds the leaders, checks the positions against their logs, and fetches once from each. The retry time-out thus
   * starts anew only when all have answered.
   */
  private async findRoutes(): Promise<Routes> {
    this.router.closed.throwIfAborted();
    this.routesAreStale = false;
    const all = [...this.cursors.values()];
    const routes = await this.router.byLeader(all);
    for (const cursor of all) cursor.currentLeaderEpoch = this.router.leaderEpochOf(cursor);
    const [cut] = await findCuts(this.router, all);
    if (cut) throw await this.outOfRange(this.cursors.get(nameOf(cut))!, cut.offset);
    await settleAll(Array.from(routes, ([leader, cursors]) => this.fetch(leader, cursors, 0)));
    return routes;
  }

  private async fetchLoop(leader: BrokerConnection, cursors: FetchPosition[]): Promise<void> {
    try {
      while (!this.routesAreStale) await this.fetch(leader, cursors, LONG_POLL_MS);
    } catch (error) {
      this.routesAreStale = true;
      this.router.forgetRoutes();
      if (!isRetriable(error)) throw error;
    }
  }

  private async fetch(leader: BrokerConnection, cursors: FetchPosition[], maxWaitMs: number): Promise<void> {
    await this.until(() => this.arrivedBytes < this.prefetchBytes);
    // The broker fills its answer in this order, and only the first partition may exceed its share.
    cursors.sort((a, b) => a.lastDelivery - b.lastDelivery);
    const partitionMaxBytes = Math.max(Math.floor(this.prefetchBytes / this.cursors.size), MIN_PARTITION_BYTES);
    const limits = { maxWaitMs, maxBytes: this.prefetchBytes, partitionMaxBytes };
    const response = await leader.send(
      'Fetch',
      () => fetchRequest(cursors, limits),
      leader.timeoutMsOf('Fetch') + maxWaitMs,
    );
    check(response, 'a fetch');
    // All are decoded before any is delivered, so that one response makes one poll.
    const parts: [FetchedBytes, Decoded][] = [];
    for (const fetched of response.partitions) {
      if (fetched.errorCode === 0) parts.push([fetched, await this.decode(fetched, partitionMaxBytes)]);
    }
    for (const part of parts) this.deliver(...part);
    for (const fetched of response.partitions) {
      if (fetched.errorCode === OFFSET_OUT_OF_RANGE) throw await this.outOfRange(this.cursors.get(nameOf(fetched))!);
      check(fetched, nameOf(fetched));
    }
  }

  private async decode(fetched: FetchedBytes, maxBytes: number): Promise<Decoded> {
    const { offset } = this.cursors.get(nameOf(fetched))!;
    try {
      return await decodeCommitted(fetched, offset, maxBytes, this.pacer);
    } catch (cause) {
      const message = `Cannot read ${nameOf(fetched)} after offset ${offset}: ${messageOf(cause)}.`;
      throw new KafkaError('kafka_failed', message, { cause });
    }
  }

  private deliver(fetched: FetchedBytes, { records, nextOffset, leaderEpoch, bytes }: Decoded): void {
    const cursor = this.cursors.get(nameOf(fetched))!;
    if (nextOffset === cursor.offset && cursor.lastDelivery > 0) return;
    if (nextOffset > cursor.offset) cursor.leaderEpoch = leaderEpoch;
    cursor.offset = nextOffset;
    cursor.lastDelivery = ++this.deliveries;
    const { topic, partition, stableEnd } = fetched;
    this.arrived.push({ topic, partition, records, nextOffset, leaderEpoch: cursor.leaderEpoch, stableEnd });
    this.arrivedBytes += bytes;
    this.wake();
  }

  private async outOfRange({ topic, partition, offset }: FetchPosition, cutAt?: number): Promise<OffsetOutOfRange> {
    const [range] = await listRanges(this.router, [{ topic, partition }]);
    return new OffsetOutOfRange({ topic, partition, offset }, range!.logStart, range!.highWatermark, cutAt);
  }

  /** Also returns when the reader is closed. */
  private async until(isReady: () => boolean): Promise<void> {
    while (!isReady() && !this.router.closed.aborted) await new Promise<void>((wake) => this.sleepers.add(wake));
  }

  private readonly wake = (): void => {
    for (const wake of this.sleepers) wake();
    this.sleepers.clear();
  };
}
