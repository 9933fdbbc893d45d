import type { Storage } from '../../pregel/storage.js';
import type { Peak } from '../card.js';
import type { AccountRecord, CardRecord } from '../records.js';
import { readCard } from './stored-cards.js';

/** What a look-up tells of one card. It is plain JSON, as another worker may be the one that knows. */
export interface CardDetails {
  readonly record: CardRecord;
  readonly accountRecord: AccountRecord | null;
  /** As many as were asked for. */
  readonly predecessors: readonly string[];
  readonly predecessorCount: number;
  readonly since: number | null;
  readonly peaks: readonly Peak[];
}

/** A card's record, with the facts that explain it. */
export type CardFacts = CardRecord & Pick<CardDetails, 'predecessorCount' | 'since' | 'peaks'>;

export function factsOf({ record, predecessorCount, since, peaks }: CardDetails): CardFacts {
  return { ...record, predecessorCount, since, peaks };
}

/** Null for a card that does not exist. */
export type Lookup = (cards: readonly string[], maxPredecessors: number) => Promise<(CardDetails | null)[]>;

/** An account as seen from one of its cards. */
export interface AccountView {
  readonly card: CardRecord;
  readonly account: AccountRecord;
  /** The card and those nearest to it, up to a limit. */
  readonly cards: readonly CardRecord[];
}

export function lookupIn(storage: Storage): Lookup {
  const detailsOf = (id: string, maxPredecessors: number): CardDetails | null => {
    const card = readCard(storage, id);
    if (card === undefined) return null;
    const { record, accountRecord, predecessorCount, since, peaks } = card;
    return { record, accountRecord, predecessors: card.predecessors(maxPredecessors), predecessorCount, since, peaks };
  };
  return (cards, maxPredecessors) => Promise.resolve(cards.map((id) => detailsOf(id, maxPredecessors)));
}

/** Gathers the cards nearest to one, breadth first, so a huge account costs no more than `maxCards`. Null for no such card. */
export async function viewAccount(lookup: Lookup, id: string, maxCards: number): Promise<AccountView | null> {
  const seen = new Set([id]);
  const cards: CardRecord[] = [];
  for (let frontier = [id]; frontier.length > 0;) {
    const found = await lookup(frontier, maxCards);
    frontier = [];
    for (const { record, predecessors } of found.filter((details) => details !== null)) {
      cards.push(record);
      for (const next of [record.parent ?? id, ...record.transferredTo, ...predecessors]) {
        if (seen.size >= maxCards || seen.has(next)) continue;
        seen.add(next);
        frontier.push(next);
      }
    }
  }
  const [card] = cards;
  const account = card && (await lookup([card.account], 0))[0]?.accountRecord;
  return account ? { card, account, cards } : null;
}

/** From the root to the card, at any depth. */
export async function pathOf(lookup: Lookup, card: CardRecord): Promise<string[] | null> {
  const below = new Set<string>();
  let at: CardRecord | undefined = card;
  // A running service may change the account between two look-ups.
  while (at?.path === null && at.parent !== null && !below.has(at.card)) {
    below.add(at.card);
    at = (await lookup([at.parent], 0))[0]?.record;
  }
  return at?.path ? [...at.path, ...[...below].reverse()] : null;
}
