import type { Batch } from './batch.js';
import type { Hub } from './hash-keys.js';
import type { Postgres } from './postgres.js';
import type { Recall } from './recall.js';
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
  recall: Recall,
  batch: Batch,
  loadDate: string,
): Promise<LoadedHubs> {
  const { hubs, keys } = batch;
  const stampOf = ({ card }: Hub): Stamp => ({ loadDate, effectiveFrom: loadDate, recordSource: batch.sourceOf(card) });
  const known = new Set<string>();
  const unsure: Hub[] = [];
  for (const hub of hubs.values()) {
    if (recall.hasHub(hub.card)) known.add(hub.card);
    else unsure.push(hub);
  }
  const holders = await readHolders(postgres, unsure);
  const rows: RowOf<'hub_account'>[] = [];
  const displaced: [hub: Hub, holder: string][] = [];
  for (const hub of unsure) {
    const holder = holders.get(hub.key);
    if (holder === hub.card) known.add(hub.card);
    else if (holder !== undefined) displaced.push([keys.displacedHub(hub.card), holder]);
    else {
      holders.set(hub.key, hub.card);
      rows.push(hubRow(hub, stampOf(hub)));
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
    else collisions.push(collisionRow(hub, holder, stampOf(hub)));
  }
  await postgres.insert('hub_account', VAULT_TABLES.hub_account, [...rows, ...collisions]);
  await postgres.insert('vault_key_collision', VAULT_TABLES.vault_key_collision, collisions);
  for (const { card } of unsure) recall.keepHub(hubs.get(card)!);
  return { hubs, known, collisions };
}

/** By key, the card that has it. */
async function readHolders(postgres: Postgres, hubs: readonly Hub[]): Promise<Map<string, string>> {
  if (hubs.length === 0) return new Map();
  const rows = await postgres.query<{ key: string; card_number: string }>(
    `SELECT key, card_number FROM unnest($1::text[]) key,
     LATERAL (SELECT card_number FROM hub_account WHERE hub_card_key = decode(key, 'hex') LIMIT 1) hub`,
    [hubs.map(({ key }) => key).sort()],
  );
  return new Map(rows.map(({ key, card_number }) => [key, card_number]));
}
