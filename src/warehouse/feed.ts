import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logger.js';
import { KafkaError, OffsetOutOfRange } from '../service/ports.js';
import type { Fetched, KafkaPorts, Position, Reader } from '../service/ports.js';
import type { Batch } from './batch.js';
import type { VaultSettings } from './establish.js';
import { warnOfCollision } from './collisions.js';
import type { Loaded } from './load-batch.js';
import { Postgres, PostgresError, type PostgresTarget } from './postgres.js';
import { offsetsLost, SourceLogs } from './source-logs.js';
import { partitionName, Vault } from './vault.js';

export const DEFAULT_MAX_OUTAGE_MS = 15 * 60_000;
/** A server that has never answered is more likely misnamed than down. */
const MAX_FIRST_WAIT_MS = 15_000;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;
/** How often an idle feed looks at its topics and its offsets. */
const IDLE_CHECK_MS = 5000;
const PROGRESS_MS = 30_000;
/** Keys fall all over each index. The more rows a transaction has, the more of them share a visit to a page. */
const BATCH_BYTES = 12 * 2 ** 20;

export interface FeedOptions extends VaultSettings {
  readonly kafka: KafkaPorts;
  readonly postgres: PostgresTarget;
  readonly logger: Logger;
  /** Stops the feed. A transaction under way is rolled back, and its records are read again by the next feed. */
  readonly signal: AbortSignal;
  /** Stop once the vault has all that the topics held at the start. */
  readonly untilIdle?: boolean | undefined;
  readonly maxOutageMs?: number | undefined;
}

export interface FeedTotals {
  records: number;
  rejected: number;
  collisions: number;
}

/** Keeps the vault current with the two output topics. */
export function feedVault(options: FeedOptions): Promise<FeedTotals> {
  return new Feed(options).run();
}

/** Every passing fault has one answer: connect again, and read on from the offsets that the vault has. */
class Feed {
  private readonly totals: FeedTotals = { records: 0, rejected: 0, collisions: 0 };
  private ends: Position[] | undefined;
  private outage: { sinceMs: number; retryMs: number } | undefined;
  private lastProgressMs = performance.now();

  constructor(private readonly options: FeedOptions) {}

  async run(): Promise<FeedTotals> {
    const { signal } = this.options;
    for (let isDone = false; !isDone && !signal.aborted;) {
      const postgres = new Postgres(this.options.postgres);
      const interrupt = (): void => void postgres.close();
      signal.addEventListener('abort', interrupt);
      try {
        isDone = await this.connectAndFollow(postgres);
      } catch (error) {
        await postgres.close();
        if (error instanceof OffsetOutOfRange) throw offsetsLost(error, postgres.quotedSchema);
        if (!signal.aborted) await this.waitOut(error);
      } finally {
        signal.removeEventListener('abort', interrupt);
        await postgres.close();
      }
    }
    return this.totals;
  }

  /** Resolves with whether the feed is done, or else must look at the topics and offsets afresh. */
  private async connectAndFollow(postgres: Postgres): Promise<boolean> {
    const { kafka, topics, logger } = this.options;
    await postgres.connect();
    // Topics first, so that a mistyped prefix does not become a new vault's source.
    const logs = await SourceLogs.read(kafka.admin, [topics.cards, topics.accounts]);
    const vault = await Vault.open(postgres, this.options);
    const bookmarks = await vault.bookmarks(logs.starts);
    logs.check(bookmarks, postgres.quotedSchema);
    // Not the stable end: what is committed may lie behind a transaction that is still open.
    this.ends ??= logs.ranges.map(({ topic, partition, highWatermark }) => ({
      topic,
      partition,
      offset: highWatermark,
    }));
    logger.info({ schema: postgres.target.schema, ...topics }, 'Feeding the vault');

    const reader = kafka.openReader(bookmarks, { prefetchBytes: BATCH_BYTES });
    try {
      return await this.follow(reader, bookmarks, logs, vault);
    } finally {
      await reader.close();
    }
  }

  private async follow(reader: Reader, from: readonly Position[], logs: SourceLogs, vault: Vault): Promise<boolean> {
    const { signal, untilIdle } = this.options;
    const positions = new Map(from.map((position) => [partitionName(position), position]));
    // Only a fetch shows that an offset is still in its log.
    const unconfirmed = new Set(positions.keys());
    const isReached = (end: Position): boolean => (positions.get(partitionName(end))?.offset ?? 0) >= end.offset;
    let next!: Promise<Batch>;
    const readAhead = (): void => {
      next = pollBriefly(reader, signal).then((fetches) => vault.batchOf(fetches));
      next.catch(() => undefined);
    };
    readAhead();
    while (!(untilIdle && unconfirmed.size === 0 && this.ends!.every(isReached))) {
      const batch = await next;
      const { fetches } = batch;
      if (signal.aborted) return true;
      if (await logs.haveChanged()) return false;
      const loaded = await vault.load([...positions.values()], batch, readAhead);
      if (loaded === null) return false;
      for (const { topic, partition, nextOffset } of fetches) {
        const position = { topic, partition, offset: nextOffset };
        positions.set(partitionName(position), position);
        unconfirmed.delete(partitionName(position));
      }
      if (fetches.length > 0) this.outage = undefined;
      this.report(loaded);
    }
    return true;
  }

  private report({ records, collisions, rejected }: Loaded): void {
    const { logger } = this.options;
    for (const collision of collisions) warnOfCollision(logger, collision);
    for (const { topic, partition, record_offset: offset, reason } of rejected) {
      logger.warn({ topic, partition, offset }, `A record was set aside in vault_rejected_record: ${reason}.`);
    }
    this.totals.records += records;
    this.totals.collisions += collisions.length;
    this.totals.rejected += rejected.length;
    if (records === 0 || performance.now() - this.lastProgressMs < PROGRESS_MS) return;
    this.lastProgressMs = performance.now();
    logger.info(this.totals, 'Loaded so far');
  }

  /** Throws the error unless it may pass, and has not yet lasted too long. */
  private async waitOut(error: unknown): Promise<void> {
    const { logger, signal, maxOutageMs = DEFAULT_MAX_OUTAGE_MS } = this.options;
    if (!(error instanceof KafkaError || error instanceof PostgresError) || error.isFatal) throw error;
    const outage = (this.outage ??= { sinceMs: performance.now(), retryMs: FIRST_RETRY_MS });
    const patienceMs = this.ends === undefined ? Math.min(maxOutageMs, MAX_FIRST_WAIT_MS) : maxOutageMs;
    if (performance.now() - outage.sinceMs >= patienceMs) throw error;
    logger.warn({ code: error.code, retryMs: outage.retryMs }, error.message);
    await sleep(outage.retryMs, undefined, { signal }).catch(() => undefined);
    outage.retryMs = Math.min(outage.retryMs * 2, MAX_RETRY_MS);
  }
}

async function pollBriefly(reader: Reader, signal: AbortSignal): Promise<Fetched[]> {
  if (signal.aborted) return [];
  const poll = new AbortController();
  const stop = (): void => poll.abort();
  const timer = setTimeout(stop, IDLE_CHECK_MS);
  signal.addEventListener('abort', stop);
  try {
    return await reader.poll(poll.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
  }
}
