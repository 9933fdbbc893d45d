import { choice, type Choice } from '../pregel/repair/best-offer.js';
import { compareIds } from '../pregel/id-order.js';
import type { LoopMark } from '../pregel/repair/loop-search.js';
import { PagedMap } from '../pregel/paged-map.js';
import type { Vertex } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';

/**
 * The state of a card's vertex: first the facts that its events gave, then the results that follow from the graph.
 * Lists and values are replaced, never changed in place, so that snapshots and messages can share them.
 */
export interface Card extends LoopMark {
  since: number | null;
  /** In id order; the card itself may be among them. */
  successors: readonly string[];
  /** Other cards only. */
  readonly predecessors: PagedMap<0>;
  /** The latest `at` of each dated transfer from this card, retracted or not. */
  readonly transferTimes: PagedMap<number>;
  /** The latest `at` of a `replace`. Transfer events dated before it are late. */
  replacedAt: number | null;
  /** In currency order. */
  peaks: readonly Peak[];
  /** No event has named the card since it was erased. It lasts only while a transfer leads to it. */
  isErased: boolean;

  readonly account: Choice<Rank>;
  readonly lineage: Choice<Lineage>;
  /** Null where they are not known: in what format 1 stored, and past the limit of exits. */
  rivals: Rivals | null;
  /**
   * A back transfer comes from a card with the same root and at least the same level. Every loop that has a root holds
   * one, so an account with none needs no search for loops. The flag may outlast its transfer, which only costs a search.
   */
  hasBackTransfer: boolean;
  /** The account's totals. Only the card that gives the account its number has them. */
  summary: Summary | null;

  /** The card as the last epoch left it, to tell what this one changed; null if it is new. Not stored. */
  beforeEpoch: CardSnapshot | null;
  /** The card as it last reported itself to its account; null while it counts in none. Not stored. */
  lastReported: CardSnapshot | null;
  /** The place in this epoch's batch of the event that erased it, or -1. Only later events undo that. Not stored. */
  erasedAtIndex: number;
  /** The last card that this epoch's events made exist, until it is told so. Not stored. */
  lastNamed: { readonly card: string; readonly index: number } | null;
}

export type CardVertex = Vertex<Card>;
export type IdentifiedCard = Pick<CardVertex, 'id' | 'state'>;

/** A card's highest balance in one currency. */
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

/** What decides which card gives an account its number, and which origin is a card's root. */
export interface Rank {
  readonly card: string;
  readonly isOrigin: boolean;
  /** Undefined in the ranks that a card has stored, until it looks that up. */
  readonly since: number | null | undefined;
  /** A rank that this one has just been compared with, which spares the next card a look-up. */
  readonly rival?: Rank | undefined;
}

/** What an origin or an account's number must know to tell whether a change of its rank changes a winner. */
export interface Rivals {
  /** No rank that it has beaten, as a root or as the number, is better than this. It may outlast its contest. */
  readonly bestLoser: Rank | null;
  /**
   * Where its lineage has lost to a better one: its cards with a transfer into that, and the cards that were taken from it.
   * Some may be outdated. Losses to the account's number are left out, since to overtake that changes the whole account.
   */
  readonly exits: readonly string[];
}

/** The way to a card from its root. */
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
  /** For each successor, the time of its transfer. Null if none has one. */
  readonly transferTimes: readonly (number | undefined)[] | null;
  readonly peaks: readonly Peak[];
  readonly isCyclic: boolean;
  readonly hasBackTransfer: boolean;
  readonly summary: Summary | null;
}

export const PREDECESSOR_PAGES = 'p';
export const TRANSFER_TIME_PAGES = 't';
export const NONE: readonly never[] = [];
export const NO_RIVALS: Rivals = { bestLoser: null, exits: NONE };

export function newCard(pages: Pages): Card {
  return {
    since: null,
    successors: NONE,
    predecessors: new PagedMap(pages, PREDECESSOR_PAGES),
    transferTimes: new PagedMap(pages, TRANSFER_TIME_PAGES),
    replacedAt: null,
    peaks: NONE,
    isErased: false,
    account: choice(),
    lineage: choice(),
    rivals: NO_RIVALS,
    isOnLoop: false,
    hasBackTransfer: false,
    summary: null,
    visit: undefined,
    beforeEpoch: null,
    lastReported: null,
    erasedAtIndex: -1,
    lastNamed: null,
  };
}

export function exists(card: Card): boolean {
  return !card.isErased || card.predecessors.size > 0;
}

/** Call it only once the card has an account, which a new card gets in the `account` stages. */
export function snapshotOf(id: string, card: Card): CardSnapshot {
  const { since, successors, peaks, hasBackTransfer, summary } = card;
  const isCyclic = card.isOnLoop || successors.includes(id);
  const account = card.account.value!.card;
  const lineage = card.lineage.value;
  const times = card.transferTimes.size === 0 ? NONE : successors.map((to) => card.transferTimes.get(to));
  const transferTimes = times.some((time) => time !== undefined) ? times : null;
  return { account, since, lineage, successors, transferTimes, peaks, isCyclic, hasBackTransfer, summary };
}

export function rankOf({ id, state }: IdentifiedCard): Rank {
  return { card: id, isOrigin: state.predecessors.size === 0, since: state.since };
}

/** Origins first, then the earlier `since`, with none last, then id order. An unknown `since` counts as none. */
export function compareRanks(a: Rank, b: Rank): number {
  if (a.isOrigin !== b.isOrigin) return a.isOrigin ? -1 : 1;
  if (a.card === b.card) return 0;
  const sinceOfA = a.since ?? Infinity;
  const sinceOfB = b.since ?? Infinity;
  return sinceOfA === sinceOfB ? compareIds(a.card, b.card) : sinceOfA - sinceOfB;
}

/** No currency first, then A to Z. */
export function compareCurrencies(a: string | null, b: string | null): number {
  return a === b ? 0 : (a ?? '') < (b ?? '') ? -1 : 1;
}

export function otherSuccessors({ id, state: { successors } }: IdentifiedCard): readonly string[] {
  return successors.includes(id) ? successors.filter((successor) => successor !== id) : successors;
}

/** The other cards that transfers join to this one, in either direction. One that is joined both ways comes twice. */
export function neighbours(vertex: CardVertex): readonly string[] {
  const { predecessors } = vertex.state;
  const successors = otherSuccessors(vertex);
  if (predecessors.size === 0) return successors;
  const all = predecessors.keys();
  for (const successor of successors) all.push(successor);
  return all;
}

/** Gives `items` itself if there is nothing to leave out. */
export function without(items: readonly string[], unwanted: readonly string[]): readonly string[] {
  if (items.length === 0 || unwanted.length === 0) return items;
  const set = new Set(unwanted);
  return items.filter((item) => !set.has(item));
}

export function sameItems<Item>(a: readonly Item[] | null, b: readonly Item[] | null): boolean {
  return a === b || (a !== null && a.length === b?.length && a.every((item, at) => item === b[at]));
}

/** Several times as fast as `concat` on a short list, and it leaves no spare capacity. */
export function appended(items: readonly string[], last: string): string[] {
  const all = new Array<string>(items.length + 1);
  for (let at = 0; at < items.length; at++) all[at] = items[at]!;
  all[items.length] = last;
  return all;
}
