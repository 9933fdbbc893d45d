import type { StagedBatch } from '../staging/staged-batch.js';
import type { Hub } from '../model/hash-keys.js';
import { binaryArray } from '../database/binary-array.js';
import type { Postgres } from '../database/postgres.js';
import type { VaultCache } from './vault-cache.js';
import { collisionRow, hubRow, type HubStamp } from '../model/rows.js';
import { VAULT_TABLES, type RowOf } from '../model/tables.js';

export interface LoadedHubs {
  /** The cards that had a hub row before this batch. Only they can have satellite rows. */
  readonly existing: ReadonlyMap<string, Hub>;
  readonly collisions: readonly RowOf<'vault_key_collision'>[];
}

/** Finds or inserts a batch's hub rows. On a key collision, the later card gets an alternate key in `batch.hubs`. */
export async function loadHubs(
  postgres: Postgres,
  cache: VaultCache,
  batch: StagedBatch,
  loadDate: string,
): Promise<LoadedHubs> {
  const { hubs, keys, onlyInTombstones } = batch;
  const stampOf = ({ card }: Hub): HubStamp => ({ loadDate, recordSource: batch.sourceOf(card) });
  const existing = new Map<string, Hub>();
  const uncached: Hub[] = [];
  for (const hub of hubs.values()) {
    if (cache.hasHub(hub.card)) existing.set(hub.card, hub);
    else uncached.push(hub);
  }
  const owners = await readKeyOwners(postgres, uncached);
  const orphans = uncached.length > 0 ? await readOrphans(postgres) : new Set();
  const rows: RowOf<'hub_account'>[] = [];
  const colliding: [hub: Hub, owner: string | null][] = [];
  for (const hub of uncached) {
    const owner = owners.get(hub.key);
    if (owner === hub.card) existing.set(hub.card, hub);
    else if (owner !== undefined || orphans.has(hub.card)) colliding.push([keys.alternateHub(hub.card), owner ?? null]);
    else if (onlyInTombstones.has(hub.card)) continue;
    else {
      owners.set(hub.key, hub.card);
      rows.push(hubRow(hub, stampOf(hub)));
    }
    if (owners.get(hub.key) === hub.card) cache.putHub(hub);
  }

  const alternates = colliding.map(([hub]) => hub);
  const alternateOwners = await readKeyOwners(postgres, alternates);
  const collisions: RowOf<'vault_key_collision'>[] = [];
  for (const [hub, owner] of colliding) {
    hubs.set(hub.card, hub);
    if (alternateOwners.get(hub.key) === hub.card) existing.set(hub.card, hub);
    else if (!onlyInTombstones.has(hub.card)) collisions.push(collisionRow(hub, owner, stampOf(hub)));
  }
  await postgres.insert('hub_account', VAULT_TABLES.hub_account, [...rows, ...collisions]);
  await postgres.insert('vault_key_collision', VAULT_TABLES.vault_key_collision, collisions);
  return { existing, collisions };
}

/** The cards that keep an alternate key, though the card that they collided with has been purged. */
async function readOrphans(postgres: Postgres): Promise<Set<string>> {
  const rows = await postgres.query<{ card_number: string }>(
    'SELECT card_number FROM vault_key_collision WHERE collides_with IS NULL',
  );
  return new Set(rows.map((row) => row.card_number));
}

/** Reads which card owns each of these hash keys in the vault. Most are owned by their own card, which is not sent back. */
async function readKeyOwners(postgres: Postgres, hubs: readonly Hub[]): Promise<Map<string, string>> {
  const owners = new Map<string, string>();
  if (hubs.length === 0) return owners;
  const cells = hubs.map(({ key, card }) => [key, card]);
  const rows = await postgres.query<{ at: number; owner: string | null }>(
    `SELECT at::int - 1 AS at, owner
     FROM (SELECT * FROM unnest($1::bytea[], $2::text[]) WITH ORDINALITY AS given (key, card, at) ORDER BY key) given
     LEFT JOIN LATERAL (SELECT card_number AS owner FROM hub_account WHERE hub_card_key = key LIMIT 1) hub ON true
     WHERE owner IS DISTINCT FROM card`,
    [binaryArray('hash', cells, 0), binaryArray('text', cells, 1)],
  );
  const others = new Map(rows.map(({ at, owner }) => [at, owner]));
  hubs.forEach(({ key, card }, at) => {
    const owner = others.get(at);
    if (owner !== null) owners.set(key, owner ?? card);
  });
  return owners;
}
