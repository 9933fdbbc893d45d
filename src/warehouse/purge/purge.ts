import { CardgraphError } from '../../errors.js';
import { migrateVault } from '../database/ensure-vault.js';
import { raiseFloor } from '../database/offsets.js';
import { withPostgres, type Postgres } from '../database/postgres.js';
import { feedVault, type FeedOptions } from '../feed.js';
import { endTurn, takeTurn, type Turn } from '../load/feed-lock.js';
import { deleteCards, findCeased, findLive, type PurgedRows } from './card-rows.js';

const MAX_NAMED_CARDS = 10;

/**
 * Deletes every row that holds the number or the hash key of these cards, which must have ceased to exist. With null it
 * takes all cards that have.
 *
 * The vault keeps no list of purged cards, since even the hash of a card number gives it away. It loads every record
 * that can name them before it deletes, and never again reads the topics below the offsets that it has then.
 */
export async function purgeVault(options: FeedOptions, named: readonly string[] | null): Promise<PurgedRows> {
  const catchUp = (): Promise<unknown> => feedVault({ ...options, untilIdle: true });
  const whileLocked = <Result>(work: (postgres: Postgres, turn: Turn) => Promise<Result>): Promise<Result> =>
    withPostgres(options.postgres, (postgres) =>
      postgres.transaction(async () => {
        // No index leads to the links that end at a card.
        await postgres.query('SET LOCAL enable_seqscan = on');
        return work(postgres, await takeTurn(postgres));
      }),
    );

  await withPostgres(options.postgres, (postgres) => migrateVault(postgres, options));
  await catchUp();
  const cards = await whileLocked(async (postgres) => {
    if (named !== null) refuse(await findLive(postgres, named));
    return named ?? findCeased(postgres);
  });
  // A tombstone may have overtaken older records in other partitions. Now that it has been seen, they are all written.
  await catchUp();
  options.signal.throwIfAborted();
  return whileLocked(async (postgres, { clock }) => {
    const live = new Set(await findLive(postgres, cards));
    if (named !== null) refuse([...live]);
    const purged = await deleteCards(
      postgres,
      cards.filter((card) => !live.has(card)),
    );
    await raiseFloor(postgres);
    await endTurn(postgres, clock);
    return purged;
  });
}

function refuse(live: readonly string[]): void {
  if (live.length === 0) return;
  const more = live.length > MAX_NAMED_CARDS ? ` and ${live.length - MAX_NAMED_CARDS} more` : '';
  throw new CardgraphError(
    'card_not_erased',
    `Nothing was purged, because these cards still exist: ${live.slice(0, MAX_NAMED_CARDS).join(', ')}${more}. ` +
      'Erase each, retract the transfers that lead to it, and let the service publish that.',
  );
}
