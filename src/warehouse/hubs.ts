import type { HashKeys, Hub } from './hash-keys.js';
import type { Postgres } from './postgres.js';
import { collisionRow, hubRow } from './rows.js';
import { VAULT_TABLES, type RowOf, type Stamp } from './tables.js';

export interface LoadedHubs {
  readonly hubs: ReadonlyMap<string, Hub>;
  /** The cards that were there before, which alone can have a history. */
  readonly known: ReadonlySet<string>;
  readonly collisions: readonly RowOf<'vault_key_collision'>[];
}

/** Finds or inserts each card's hub row. The first card to need a key keeps it, and a later one is displaced. */
export async function loadHubs(
  postgres: Postgres,
  keys: HashKeys,
  cards: ReadonlyMap<string, Stamp>,
): Promise<LoadedHubs> {
  const hubs = new Map(Array.from(cards.keys(), (card) => [card, keys.hub(card)]));
  const holders = await readHolders(postgres, [...hubs.values()]);
  const known = new Set<string>();
  const rows: RowOf<'hub_account'>[] = [];
  const displaced: [hub: Hub, holder: string][] = [];
  for (const hub of hubs.values()) {
    const holder = holders.get(hub.key);
    if (holder === hub.card) known.add(hub.card);
    else if (holder !== undefined) displaced.push([keys.displacedHub(hub.card), holder]);
    else {
      holders.set(hub.key, hub.card);
      rows.push(hubRow(hub, cards.get(hub.card)!));
    }
  }

  const displacedBefore = await readHolders(
    postgres,
    displaced.map(([hub]) => hub),
  );
  const collisions: RowOf<'vault_key_collision'>[] = [];
  for (const [hub, holder] of displaced) {
    hubs.set(hub.card, hub);
    if (displacedBefore.get(hub.key) === hub.card) known.add(hub.card);
    else collisions.push(collisionRow(hub, holder, cards.get(hub.card)!));
  }
  await postgres.insert('hub_account', VAULT_TABLES.hub_account, [...rows, ...collisions]);
  await postgres.insert('vault_key_collision', VAULT_TABLES.vault_key_collision, collisions);
  return { hubs, known, collisions };
}

/** By key, the card that has it. */
async function readHolders(postgres: Postgres, hubs: readonly Hub[]): Promise<Map<string, string>> {
  if (hubs.length === 0) return new Map();
  const rows = await postgres.query<{ key: string; card_number: string }>(
    `SELECT key, card_number FROM unnest($1::text[]) key,
     LATERAL (SELECT card_number FROM hub_account WHERE hub_card_key = decode(key, 'hex') LIMIT 1) hub`,
    [hubs.map(({ key }) => key)],
  );
  return new Map(rows.map(({ key, card_number }) => [key, card_number]));
}
