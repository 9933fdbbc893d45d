import { CardgraphError } from '../../errors.js';
import { Positions } from '../../service/positions.js';
import { withReadContext } from '../../service/read-range.js';
import { migrateVault } from '../database/ensure-vault.js';
import { completeOffsets, readOffsets, replaceOffsets } from '../database/offsets.js';
import { withPostgres, type Postgres } from '../database/postgres.js';
import { feedVault, type FeedOptions } from '../feed.js';
import { endTurn, takeTurn } from '../load/feed-lock.js';
import { loadBatch } from '../load/load-batch.js';
import { VaultCache } from '../load/vault-cache.js';
import { warnOfCollision } from '../model/collisions.js';
import type { HashKeys } from '../model/hash-keys.js';
import { noRecords, type Records, type Timed } from '../staging/parse-records.js';
import { SourceTopics } from '../staging/source-topics.js';
import { StagedBatch } from '../staging/staged-batch.js';
import { Comparison, type Difference } from './comparison.js';
import { ACCOUNTS, CARDS } from './sides.js';

/** How many cards and accounts were new to the vault, differed, or had gone from the topics. */
export interface Mended {
  added: number;
  changed: number;
  closed: number;
}

/**
 * Makes these topics the vault's source, and its present state theirs, in one transaction. Where the vault can read on
 * from its own offset, what lies past that is left to the feed, which then runs, so that no history is skipped.
 */
export async function attachVault(options: FeedOptions): Promise<Mended> {
  const mended = await withPostgres(options.postgres, async (postgres) => {
    const keys = await migrateVault(postgres, { ...options, topics: undefined });
    return postgres.transaction(() => attach(postgres, keys, options));
  });
  await feedVault({ ...options, untilIdle: true });
  return mended;
}

async function attach(postgres: Postgres, keys: HashKeys, { kafka, topics, logger }: FeedOptions): Promise<Mended> {
  let { clock } = await takeTurn(postgres);
  await completeOffsets(postgres, []);
  const sources = await SourceTopics.read(kafka.admin, [topics.cards, topics.accounts]);
  const loaded = new Positions(sources.usable(await readOffsets(postgres)));
  const mended: Mended = { added: 0, changed: 0, closed: 0 };
  const cache = new VaultCache();
  const load = async (records: Partial<Records>): Promise<void> => {
    clock = clock.next();
    cache.refresh(false);
    const batch = new StagedBatch(topics, keys, { ...noRecords(), ...records });
    for (const collision of (await loadBatch(postgres, cache, clock, batch)).collisions)
      warnOfCollision(logger, collision);
  };

  await withReadContext(kafka, async (context) => {
    const comparison = new Comparison(postgres, context, sources, loaded, logger);
    for await (const found of comparison.differences(CARDS, topics.cards)) await load({ cards: toMend(found, mended) });
    if (loaded.size === 0 && comparison.present.card === 0 && mended.closed > 0) throw emptyTopic(topics.cards);
    for await (const found of comparison.differences(ACCOUNTS, topics.accounts)) {
      await load({ accounts: toMend(found, mended) });
    }
  });

  await replaceOffsets(
    postgres,
    sources.ends.map((end) => loaded.get(end) ?? end),
  );
  await postgres.query('UPDATE vault_feed SET cards_topic = $1, accounts_topic = $2', [topics.cards, topics.accounts]);
  await endTurn(postgres, clock);
  return mended;
}

/** The records that mend these differences, which it counts. */
function toMend<Item>(differences: readonly Difference<Item>[], mended: Mended): Timed<Item>[] {
  const real = differences.filter(({ isPending }) => !isPending);
  for (const { inVault, inTopic } of real) {
    mended[inVault.length === 0 ? 'added' : inTopic.length === 0 ? 'closed' : 'changed']++;
  }
  return real.map(({ item, timestampMs }) => [item, timestampMs]);
}

function emptyTopic(topic: string): CardgraphError {
  return new CardgraphError(
    'vault_source_empty',
    `The topic ${topic} holds no card, so attaching to it would close every card of the vault. Nothing was changed. ` +
      'Check --prefix, or wait until the rebuild has finished.',
  );
}
