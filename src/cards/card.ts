import { choice, type Choice } from '../pregel/repair/best-offer.js';
import { compareIds } from '../pregel/id-order.js';
import type { LoopMark } from '../pregel/repair/loop-search.js';
import { PagedMap } from '../pregel/paged-map.js';
import type { Vertex } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';

/** A card's vertex. Its lists and values are replaced, never changed, so `opening` and messages can share them. */
export interface Card extends LoopMark {
  since: number | null;
  /** In id order; the card itself may be among them. */
  successors: readonly string[];
  /** Other cards only. */
  readonly predecessors: PagedMap<0>;
  /** The latest `at` of each dated transfer from this card, retracted or not. */
  readonly transferTimes: PagedMap<number>;
  /** In currency order. */
  peaks: readonly Peak[];

  readonly account: Choice<Rank>;
  readonly lineage: Choice<Lineage>;
  /**
   * True if a transfer to this card may stay within its root and lead to no higher level. Every loop that has a root
   * holds such a transfer, and no tree does. It may stay true after its cause has gone, which only costs a search.
   */
  hasBackTransfer: boolean;
  /** Kept by the card that gives the account its number. */
  summary: Summary | null;

  /** How the card stood before this epoch; null if it is new. Not stored. */
  beforeEpoch: CardSnapshot | null;
  /** What it told its account earlier in this epoch. Not stored. */
  reported: CardSnapshot | null;
}

export type CardVertex = Vertex<Card>;

export interface Peak {
  readonly currency: string | null;
  readonly amount: string;
  /** The latest `at` of a restatement. */
  readonly restatedAt: number | null;
}

export interface MaxBalance {
  readonly amount: string;
  readonly currency: string | null;
  readonly card: string;
}

export interface Rank {
  readonly card: string;
  readonly isOrigin: boolean;
  readonly since: number | null;
}

export interface Lineage {
  readonly root: Rank;
  readonly level: number;
  readonly parent: string | null;
  readonly path: readonly string[] | null;
}

export interface Summary {
  readonly cardCount: number;
  readonly activeCount: number;
  readonly cyclicCount: number;
  readonly backTransferCount: number;
  /** In id order; null when there are too many to keep. */
  readonly activeCards: readonly string[] | null;
  /** In currency order. */
  readonly maxBalances: readonly MaxBalance[];
}

/** All that a card's records and its account's summary depend on, at one moment. */
export interface CardSnapshot {
  readonly account: string;
  readonly since: number | null;
  readonly lineage: Lineage | null;
  readonly successors: readonly string[];
  readonly peaks: readonly Peak[];
  readonly isCyclic: boolean;
  readonly hasBackTransfer: boolean;
  readonly summary: Summary | null;
}

export const PREDECESSOR_PAGES = 'p';
export const TRANSFER_TIME_PAGES = 't';
export const NONE: readonly never[] = [];

export function newCard(pages: Pages): Card {
  return {
    since: null,
    successors: NONE,
    predecessors: new PagedMap(pages, PREDECESSOR_PAGES),
    transferTimes: new PagedMap(pages, TRANSFER_TIME_PAGES),
    peaks: NONE,
    account: choice(),
    lineage: choice(),
    isOnLoop: false,
    hasBackTransfer: false,
    summary: null,
    visit: undefined,
    beforeEpoch: null,
    reported: null,
  };
}

/** The card's account must have settled. */
export function snapshotOf(id: string, card: Card): CardSnapshot {
  const { since, successors, peaks, hasBackTransfer, summary } = card;
  const isCyclic = card.isOnLoop || successors.includes(id);
  const account = card.account.value!.card;
  const lineage = card.lineage.value;
  return { account, since, lineage, successors, peaks, isCyclic, hasBackTransfer, summary };
}

export function rankOf({ id, state }: CardVertex): Rank {
  return { card: id, isOrigin: state.predecessors.size === 0, since: state.since };
}

/** Origins first, then the earlier `since`, with none last, then id order. */
export function compareRanks(a: Rank, b: Rank): number {
  if (a.isOrigin !== b.isOrigin) return a.isOrigin ? -1 : 1;
  if (a.since !== b.since) return (a.since ?? Infinity) - (b.since ?? Infinity);
  return compareIds(a.card, b.card);
}

/** No currency first, then A to Z. */
export function compareCurrencies(a: string | null, b: string | null): number {
  return a === b ? 0 : (a ?? '') < (b ?? '') ? -1 : 1;
}

export function otherSuccessors({ id, state: { successors } }: CardVertex): readonly string[] {
  return successors.includes(id) ? successors.filter((successor) => successor !== id) : successors;
}

/** A card that is both a successor and a predecessor comes twice. */
export function neighbours(vertex: CardVertex): readonly string[] {
  const { predecessors } = vertex.state;
  const successors = otherSuccessors(vertex);
  if (predecessors.size === 0) return successors;
  const all = predecessors.keys();
  for (const successor of successors) all.push(successor);
  return all;
}

export function sameItems(a: readonly string[] | null, b: readonly string[] | null): boolean {
  return a === b || (a !== null && a.length === b?.length && a.every((item, at) => item === b[at]));
}

/** Several times as fast as `concat` on a short list, and it leaves no spare capacity. */
export function appended(items: readonly string[], last: string): string[] {
  const all = new Array<string>(items.length + 1);
  for (let at = 0; at < items.length; at++) all[at] = items[at]!;
  all[items.length] = last;
  return all;
}
