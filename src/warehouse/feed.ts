import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logger.js';
import { KafkaError, OffsetOutOfRange } from '../service/ports.js';
import type { Fetched, KafkaPorts, Position, Reader } from '../service/ports.js';
import type { StagedBatch } from './staging/staged-batch.js';
import type { VaultSettings } from './database/ensure-vault.js';
import { warnOfCollision } from './model/collisions.js';
import type { LoadResult } from './load/load-batch.js';
import { Postgres, PostgresError, type PostgresTarget } from './database/postgres.js';
import { offsetsLost, SourceTopics } from './staging/source-topics.js';
import { partitionName, Vault } from './load/vault.js';

export const DEFAULT_MAX_OUTAGE_MS = 15 * 60_000;
/** How long to retry at the start. A server that has never answered is more likely misnamed than down. */
const MAX_FIRST_WAIT_MS = 15_000;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;
/** How often an idle feed looks at its topics and its offsets. */
const IDLE_CHECK_MS = 5000;
const PROGRESS_MS = 30_000;
/** The size of a batch. Hash keys scatter over an index, so in a large transaction more rows share a page. */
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

/** The loop that loads the vault. After a transient fault it reconnects, and resumes from the stored offsets. */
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
        if (!signal.aborted) await this.backOff(error);
      } finally {
        signal.removeEventListener('abort', interrupt);
        await postgres.close();
      }
    }
    return this.totals;
  }

  /** Connects and loads. Resolves with true when done, and with false if the topics and offsets must be read again. */
  private async connectAndFollow(postgres: Postgres): Promise<boolean> {
    const { kafka, topics, logger } = this.options;
    await postgres.connect();
    // Topics first, so that a mistyped prefix does not become a new vault's source.
    const sources = await SourceTopics.read(kafka.admin, [topics.cards, topics.accounts]);
    const vault = await Vault.open(postgres, this.options);
    const offsets = await vault.storedOffsets(sources.starts);
    sources.check(offsets, postgres.quotedSchema);
    // --until-idle ends at the high watermark. Committed records may lie past the last stable offset.
    this.ends ??= sources.ranges.map(({ topic, partition, highWatermark }) => ({
      topic,
      partition,
      offset: highWatermark,
    }));
    logger.info({ schema: postgres.target.schema, ...topics }, 'Feeding the vault');

    const reader = kafka.openReader(offsets, { prefetchBytes: BATCH_BYTES });
    try {
      return await this.follow(reader, offsets, sources, vault);
    } finally {
      await reader.close();
    }
  }

  private async follow(reader: Reader, from: Position[], sources: SourceTopics, vault: Vault): Promise<boolean> {
    const { signal, untilIdle } = this.options;
    const positions = new Map(from.map((position) => [partitionName(position), position]));
    // Only a fetch shows that an offset is still in its log.
    const unconfirmed = new Set(positions.keys());
    const isReached = (end: Position): boolean => (positions.get(partitionName(end))?.offset ?? 0) >= end.offset;
    let next!: Promise<StagedBatch>;
    const readAhead = (): void => {
      next = pollBriefly(reader, signal).then((fetches) => vault.stage(fetches));
      next.catch(() => undefined);
    };
    readAhead();
    while (!(untilIdle && unconfirmed.size === 0 && this.ends!.every(isReached))) {
      const batch = await next;
      const { fetches } = batch;
      if (signal.aborted) return true;
      if (await sources.haveChanged()) return false;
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

  private report({ records, collisions, rejected }: LoadResult): void {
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

  /** Waits before a retry. Rethrows an error that is fatal, or whose outage has lasted too long. */
  private async backOff(error: unknown): Promise<void> {
    const { logger, signal, maxOutageMs = DEFAULT_MAX_OUTAGE_MS } = this.options;
    if (!(error instanceof KafkaError || error instanceof PostgresError) || error.isFatal) throw error;
    const outage = (this.outage ??= { sinceMs: performance.now(), retryMs: FIRST_RETRY_MS });
    const limitMs = this.ends === undefined ? Math.min(maxOutageMs, MAX_FIRST_WAIT_MS) : maxOutageMs;
    if (performance.now() - outage.sinceMs >= limitMs) throw error;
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
