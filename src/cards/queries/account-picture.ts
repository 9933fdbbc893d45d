import type { AccountRecord } from '../records.js';
import { factsOf, type CardDetails, type CardFacts, type Lookup } from './account-view.js';

/** An account of up to this many cards is always drawn whole. */
const WHOLE_CARDS = 25;
const LIMITS = { cards: 100, cardsPerDistance: 12, cardsPerSide: 6 };
const NO_LIMITS = { cards: WHOLE_CARDS, cardsPerDistance: WHOLE_CARDS, cardsPerSide: WHOLE_CARDS };
/** Once a distance has had more cards than fit, only so many lines are followed further, the way to the root first. */
const LINES_PAST_A_CROWD = 2;

/** As much of an account as a drawing can show legibly, and what explains its number and its maxima. */
export interface AccountPicture {
  readonly card: CardFacts;
  readonly account: AccountRecord;
  /** The card and some of those near it, the nearest first. */
  readonly cards: readonly CardFacts[];
  /** The account's own card, this card's root and the cards that reached a maximum, however far away. */
  readonly landmarks: readonly CardFacts[];
}

/**
 * Gathers cards breadth first, but takes only a few of a card's predecessors and successors, and a few at each distance.
 * So a card into which thousands merged does not crowd out the rest of the account. Null for no such card.
 */
export async function pictureAccount(lookup: Lookup, id: string): Promise<AccountPicture | null> {
  const [chosen] = await lookup([id], 0);
  const account = chosen && (await lookup([chosen.record.account], 0))[0]?.accountRecord;
  if (!account) return null;
  const notable = new Set([account.account, chosen.record.root ?? id, ...account.maxBalances.map(({ card }) => card)]);
  const landmarks = (await lookup([...notable], 0)).filter((details) => details !== null).map(factsOf);

  const limits = account.cardCount <= WHOLE_CARDS ? NO_LIMITS : LIMITS;
  const seen = new Set([id]);
  const cards: CardFacts[] = [];
  let width = limits.cardsPerDistance;
  for (let frontier = [id]; frontier.length > 0;) {
    const found = (await lookup(frontier, WHOLE_CARDS)).filter((details) => details !== null);
    cards.push(...found.map(factsOf));
    const offers = found.flatMap((details) => sidesOf(details, landmarks).map((side) => unseen(side, seen)));
    const offered = inTurns(offers, limits.cardsPerSide);
    frontier = offered.slice(0, Math.min(width, limits.cards - seen.size));
    if (offered.length > width) width = LINES_PAST_A_CROWD;
    for (const next of frontier) seen.add(next);
  }
  return cards[0]?.card === id ? { card: cards[0], account, cards, landmarks } : null;
}

/** A card's predecessors and its successors, each with the most telling first. */
function sidesOf({ record, predecessors }: CardDetails, landmarks: readonly CardFacts[]): string[][] {
  const before = landmarks.filter(({ transferredTo }) => transferredTo.includes(record.card)).map(({ card }) => card);
  const after = landmarks.flatMap(({ card, path }) => path ?? card).filter((id) => record.transferredTo.includes(id));
  return [
    [...(record.parent === null ? [] : [record.parent]), ...before, ...predecessors],
    [...after, ...record.transferredTo],
  ];
}

function unseen(cards: readonly string[], seen: ReadonlySet<string>): string[] {
  return [...new Set(cards)].filter((card) => !seen.has(card));
}

/** The first card of each list, then the second of each, and so on. */
function inTurns(lists: readonly string[][], turns: number): string[] {
  const taken = Array.from({ length: turns }, (_, turn) => lists.flatMap((list) => list[turn] ?? []));
  return [...new Set(taken.flat())];
}
