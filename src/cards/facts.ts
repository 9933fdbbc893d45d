import { Rejection } from '../errors.js';
import { lowerBound } from '../lower-bound.js';
import { compareIds } from '../pregel/id-order.js';
import { compareAmounts } from './amount.js';
import { compareCurrencies, NONE, without, type Card } from './card.js';
import type { Balance, CardEvent, Transfer } from './event.js';

export const MAX_SUCCESSORS = 1000;

/**
 * Changes what a card knows of itself, or throws a `Rejection` and changes nothing. Returns the other card that the event
 * makes exist, if any. An event about a transfer that is present makes none: so retracting the last transfer to an erased
 * card lets that card go, and sending that transfer again does not undo the erasure.
 */
export function recordEvent(card: Card, { card: id, at, transfer, balance }: CardEvent): string | null {
  if (transfer?.op === 'erase') return erase(card);
  const to = transfer?.to ?? null;
  const named = to === null || to === id || card.successors.includes(to) ? null : to;
  // The transfer goes first, as only it can be rejected.
  if (transfer !== null) recordTransfer(id, card, transfer, at);
  if (balance !== null) recordBalance(card, balance, at);
  card.isErased = false;
  return named;
}

function erase(card: Card): null {
  card.successors = card.peaks = NONE;
  card.since = card.replacedAt = null;
  for (const to of card.transferTimes.keys()) card.transferTimes.delete(to);
  card.isErased = true;
  return null;
}

function recordTransfer(id: string, card: Card, transfer: Transfer, at: number | null): void {
  if (!isLate(at, card.replacedAt)) changeSuccessors(id, card, transfer, at);
  if (at !== null && transfer.op !== 'retract') card.since = Math.min(at, card.since ?? at);
}

function changeSuccessors(id: string, card: Card, { to, op }: Transfer, at: number | null): void {
  const applies = (successor: string): boolean => at === null || !isLate(at, card.transferTimes.get(successor));
  const target = to !== null && applies(to) ? to : null;
  const replaced = op === 'replace' ? card.successors.filter((other) => other !== to && applies(other)) : NONE;
  let successors = without(card.successors, replaced);
  if (target !== null) {
    successors = op === 'retract' ? withoutSuccessor(successors, target) : withSuccessor(id, successors, target);
  }
  card.successors = successors;
  if (at === null) return;
  for (const other of replaced) card.transferTimes.set(other, at);
  if (target !== null) card.transferTimes.set(target, at);
  if (op === 'replace') card.replacedAt = at;
}

function withSuccessor(id: string, successors: readonly string[], to: string): readonly string[] {
  if (successors.length === 0) return [to];
  const place = lowerBound(successors, (successor) => compareIds(successor, to) < 0);
  if (successors[place] === to) return successors;
  if (successors.length >= MAX_SUCCESSORS) {
    throw new Rejection(
      'too_many_successors',
      `Card ${id} already has ${MAX_SUCCESSORS} successors, which is the limit. Retract one before adding ${to}.`,
    );
  }
  return successors.toSpliced(place, 0, to);
}

function withoutSuccessor(successors: readonly string[], to: string): readonly string[] {
  const place = successors.indexOf(to);
  return place < 0 ? successors : successors.toSpliced(place, 1);
}

function recordBalance(card: Card, { amount, currency, restate }: Balance, at: number | null): void {
  if (card.peaks.length === 0) {
    card.peaks = [{ currency, amount, restatedAt: restate ? at : null }];
    return;
  }
  const place = lowerBound(card.peaks, (peak) => compareCurrencies(peak.currency, currency) < 0);
  const peak = card.peaks[place]?.currency === currency ? card.peaks[place] : undefined;
  if (isLate(at, peak?.restatedAt)) return;
  if (peak !== undefined && !restate && compareAmounts(amount, peak.amount) <= 0) return;
  const restatedAt = (restate ? at : null) ?? peak?.restatedAt ?? null;
  card.peaks = card.peaks.toSpliced(place, peak === undefined ? 0 : 1, { currency, amount, restatedAt });
}

/** An event with no time is never late. */
function isLate(at: number | null, latest: number | null | undefined): boolean {
  return at !== null && at < (latest ?? at);
}
