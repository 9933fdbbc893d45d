import { compareIds } from '../pregel/id-order.js';
import { compareAmounts } from './amount.js';
import { compareCurrencies, NONE, type MaxBalance, type Peak, type Summary } from './card.js';
import { MAX_LISTED_CARDS } from './records.js';

/** What one card adds to its account. */
export interface Contribution {
  readonly isActive: boolean;
  readonly isCyclic: boolean;
  readonly hasBackTransfer: boolean;
  readonly peaks: readonly Peak[];
}

/** How one card's contribution changed. It is null where the card was not, or is no longer, in the account. */
export interface Report {
  readonly card: string;
  readonly before: Contribution | null;
  readonly after: Contribution | null;
}

/** How many active cards a summary remembers. It is more than a record lists, so an account near that limit seldom recounts. */
const MAX_KEPT_CARDS = 2 * MAX_LISTED_CARDS;

const EMPTY: Summary = {
  cardCount: 0,
  activeCount: 0,
  cyclicCount: 0,
  backTransferCount: 0,
  activeCards: NONE,
  maxBalances: NONE,
};

/**
 * Applies reports, at most one a card. The summary is null once no card is left. It is incomplete, and needs a
 * recount, if a maximum was lost or the active cards have become few enough to list.
 */
export function tallied(
  old: Summary | null,
  reports: readonly Report[],
): { summary: Summary | null; isComplete: boolean } {
  const previous = old ?? EMPTY;
  let { cardCount, activeCount, cyclicCount, backTransferCount } = previous;
  for (const { before, after } of reports) {
    cardCount += delta(before !== null, after !== null);
    activeCount += delta(before?.isActive, after?.isActive);
    cyclicCount += delta(before?.isCyclic, after?.isCyclic);
    backTransferCount += delta(before?.hasBackTransfer, after?.hasBackTransfer);
  }
  if (cardCount === 0) return { summary: null, isComplete: true };

  const { maxBalances, isMaximumLost } = maximaAfter(previous.maxBalances, reports);
  const activeCards = activeCardsAfter(previous.activeCards, activeCount, reports);
  return {
    summary: { cardCount, activeCount, cyclicCount, backTransferCount, activeCards, maxBalances },
    isComplete: !isMaximumLost && (activeCards !== null || activeCount > MAX_LISTED_CARDS),
  };
}

/** Empties the lists, which `recounted` then fills. */
export function beforeRecount(summary: Summary): Summary {
  return { ...summary, activeCards: summary.activeCount > MAX_KEPT_CARDS ? null : NONE, maxBalances: NONE };
}

/** Adds reports to the lists, until all cards that are active or have a peak are in. A card may report twice. */
export function recounted(summary: Summary, reports: readonly Report[]): Summary {
  const { maxBalances } = maximaAfter(summary.maxBalances, reports);
  if (summary.activeCards === null) return { ...summary, maxBalances };
  const active = new Set(summary.activeCards);
  for (const { card, after } of reports) if (after!.isActive) active.add(card);
  return { ...summary, activeCards: [...active].sort(compareIds), maxBalances };
}

function delta(before: boolean | undefined, after: boolean | undefined): number {
  return (after ? 1 : 0) - (before ? 1 : 0);
}

function activeCardsAfter(
  kept: readonly string[] | null,
  count: number,
  reports: readonly Report[],
): readonly string[] | null {
  if (count === 0) return NONE;
  if (kept === null || count > MAX_KEPT_CARDS) return null;
  let cards: string[] | undefined;
  for (const { card, before, after } of reports) {
    const change = delta(before?.isActive, after?.isActive);
    if (change === 0) continue;
    cards ??= kept.slice();
    if (change > 0) cards.push(card);
    else cards.splice(cards.indexOf(card), 1);
  }
  return cards?.sort(compareIds) ?? kept;
}

function maximaAfter(
  held: readonly MaxBalance[],
  reports: readonly Report[],
): { maxBalances: readonly MaxBalance[]; isMaximumLost: boolean } {
  if (held.length === 0 && reports.every(({ after }) => !after?.peaks.length)) {
    return { maxBalances: held, isMaximumLost: false };
  }
  const best = new Map<string | null, MaxBalance>();
  for (const { card, after } of reports) {
    for (const { amount, currency } of after?.peaks ?? NONE) {
      const candidate = { amount, currency, card };
      const rival = best.get(currency);
      if (rival === undefined || beats(candidate, rival)) best.set(currency, candidate);
    }
  }
  let isMaximumLost = false;
  for (const maximum of held) {
    const rival = best.get(maximum.currency);
    if (rival !== undefined && !beats(maximum, rival)) continue;
    // No report reaches the old maximum. If its own card is among those that reported, that card no longer has it.
    if (reports.some(({ card }) => card === maximum.card)) isMaximumLost = true;
    else best.set(maximum.currency, maximum);
  }
  return { maxBalances: [...best.values()].sort((a, b) => compareCurrencies(a.currency, b.currency)), isMaximumLost };
}

function beats(a: MaxBalance, b: MaxBalance): boolean {
  return (compareAmounts(b.amount, a.amount) || compareIds(a.card, b.card)) < 0;
}
