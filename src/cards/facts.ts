import { Rejection } from '../errors.js';
import { compareIds } from '../pregel/id-order.js';
import { compareAmounts } from './amount.js';
import { compareCurrencies, type Card } from './card.js';
import type { Balance, CardEvent, Transfer } from './event.js';

export const MAX_SUCCESSORS = 1000;

/** Changes what a card knows of itself. The transfer goes first, as only it can be refused. */
export function recordEvent(card: Card, { card: id, at, transfer, balance }: CardEvent): void {
  if (transfer !== null) recordTransfer(id, card, transfer, at);
  if (balance !== null) recordBalance(card, balance, at);
}

function recordTransfer(id: string, card: Card, { to, retract }: Transfer, at: number | null): void {
  if (to !== null && !(at !== null && isLate(at, card.transferTimes.get(to)))) {
    if (retract) removeSuccessor(card, to);
    else addSuccessor(id, card, to);
    if (at !== null) card.transferTimes.set(to, at);
  }
  if (at !== null && !retract) card.since = Math.min(at, card.since ?? at);
}

function addSuccessor(id: string, card: Card, to: string): void {
  const { successors } = card;
  const place = lowerBound(successors, (successor) => compareIds(successor, to));
  if (successors[place] === to) return;
  if (successors.length >= MAX_SUCCESSORS) {
    throw new Rejection(
      'too_many_successors',
      `Card ${id} already has ${MAX_SUCCESSORS} successors, which is the limit. Retract one before adding ${to}.`,
    );
  }
  card.successors = successors.toSpliced(place, 0, to);
}

function removeSuccessor(card: Card, to: string): void {
  const place = card.successors.indexOf(to);
  if (place >= 0) card.successors = card.successors.toSpliced(place, 1);
}

function recordBalance(card: Card, { amount, currency, restate }: Balance, at: number | null): void {
  const place = lowerBound(card.peaks, (peak) => compareCurrencies(peak.currency, currency));
  const peak = card.peaks[place]?.currency === currency ? card.peaks[place] : undefined;
  if (at !== null && isLate(at, peak?.restatedAt)) return;
  if (peak !== undefined && !restate && compareAmounts(amount, peak.amount) <= 0) return;
  const restatedAt = (restate ? at : null) ?? peak?.restatedAt ?? null;
  card.peaks = card.peaks.toSpliced(place, peak === undefined ? 0 : 1, { currency, amount, restatedAt });
}

function isLate(at: number, latest: number | null | undefined): boolean {
  return at < (latest ?? at);
}

/** Where the sought item is in a sorted list, or would be. */
function lowerBound<Item>(items: readonly Item[], compareToSought: (item: Item) => number): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareToSought(items[middle]!) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
