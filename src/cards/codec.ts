import { choice, type Choice } from '../pregel/best-offer.js';
import { PagedMap, type StoredMap } from '../pregel/paged-map.js';
import type { Codec } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';
import { newCard, NONE, PREDECESSOR_PAGES, standingOf, TRANSFER_TIME_PAGES } from './card.js';
import type { Card, Lineage, Peak, Rank, Summary } from './card.js';

/**
 * A card is stored as a JSON array, of which trailing zeros are left out. Zero stands for a field's usual value: none,
 * or what the lineage implies. So a card in the middle of a plain chain is `[["201"],["203"],["25.00"]]`.
 */
type StoredCard = [
  lineage?: Usually<StoredLineage>,
  successors?: Usually<readonly string[]>,
  peaks?: Usually<StoredPeak[]>,
  summary?: Usually<StoredSummary>,
  dates?: Usually<[since: number | null, rootSince: number | null, transferTimes: StoredMap<number>]>,
  /** Usually the parent alone. */
  predecessors?: Usually<StoredMap<0>>,
  /** Usually the root, supplied by the parent. */
  account?: Usually<[card: string, isOrigin: boolean, since: number | null, supplier: string | null]>,
  flags?: number,
];

type Usually<Value> = Value | 0;

/** The path without the card itself, or what is kept of one that is too long. Zero is no lineage. */
type StoredLineage = readonly string[] | { root: string; parent: string; level: number };
type StoredPeak = string | [amount: string, currency: string | null, restatedAt?: number];
type StoredMaximum = [amount: string, card: string, currency?: string];
type StoredSummary = [
  cardCount: number,
  /** The cards, or their count if there are too many. */
  active: readonly string[] | number,
  maxBalances: StoredMaximum[],
  cyclicCount?: number,
  backTransferCount?: number,
];

const ON_LOOP = 1;
const BACK_TRANSFER = 2;

export const cardCodec: Codec<Card> = { create: (_, pages) => newCard(pages), encode, decode };

function encode(card: Card): string {
  const { since, successors, peaks, summary } = card;
  const lineage = card.lineage.value;
  const rootSince = lineage?.root.since ?? null;
  const transferTimes = card.transferTimes.store();
  const stored: StoredCard = [
    lineage === null ? 0 : encodeLineage(lineage),
    successors.length === 0 ? 0 : successors,
    peaks.length === 0 ? 0 : peaks.map(encodePeak),
    summary === null ? 0 : encodeSummary(summary),
    since === null && rootSince === null && card.transferTimes.size === 0 ? 0 : [since, rootSince, transferTimes],
    encodePredecessors(card.predecessors, lineage),
    encodeAccount(card.account, lineage),
    (card.isOnLoop ? ON_LOOP : 0) | (card.hasBackTransfer ? BACK_TRANSFER : 0),
  ];
  while (stored.at(-1) === 0) stored.pop();
  return JSON.stringify(stored);
}

function decode(text: string, id: string, pages: Pages): Card {
  const stored = JSON.parse(text) as StoredCard;
  const [storedLineage, successors, peaks, summary, dates, predecessors, account, flags = 0] = stored;
  const lineage = storedLineage ? decodeLineage(storedLineage, id, dates ? dates[1] : null) : null;
  const parent = lineage?.parent ?? null;
  const card: Card = {
    since: dates ? dates[0] : null,
    successors: successors || NONE,
    predecessors: new PagedMap<0>(pages, PREDECESSOR_PAGES, predecessors || (parent === null ? [] : [parent, 0])),
    transferTimes: new PagedMap(pages, TRANSFER_TIME_PAGES, dates ? dates[2] : []),
    peaks: peaks ? peaks.map(decodePeak) : NONE,
    account: account
      ? choice({ card: account[0], isOrigin: account[1], since: account[2] }, account[3])
      : choice(lineage!.root, parent),
    lineage: choice(lineage, parent),
    hasBackTransfer: (flags & BACK_TRANSFER) !== 0,
    isOnLoop: (flags & ON_LOOP) !== 0,
    summary: summary ? decodeSummary(summary) : null,
    visit: undefined,
    opening: null,
    reported: null,
  };
  card.opening = standingOf(id, card);
  return card;
}

function encodeLineage({ root, parent, level, path }: Lineage): StoredLineage {
  return path === null ? { root: root.card, parent: parent!, level } : path.slice(0, -1);
}

function decodeLineage(stored: StoredLineage, id: string, since: number | null): Lineage {
  if ('level' in stored) {
    return {
      root: { card: stored.root, isOrigin: true, since },
      level: stored.level,
      parent: stored.parent,
      path: null,
    };
  }
  const root = { card: stored[0] ?? id, isOrigin: true, since };
  return { root, level: stored.length + 1, parent: stored.at(-1) ?? null, path: stored.concat(id) };
}

function encodePredecessors(predecessors: PagedMap<0>, lineage: Lineage | null): Usually<StoredMap<0>> {
  const stored = predecessors.store();
  return predecessors.size === (lineage?.parent == null ? 0 : 1) ? 0 : stored;
}

function encodeAccount({ value, supplier }: Choice<Rank>, lineage: Lineage | null): StoredCard[6] {
  const { card, isOrigin, since } = value!;
  return card === lineage?.root.card && supplier === lineage.parent ? 0 : [card, isOrigin, since, supplier];
}

function encodePeak({ amount, currency, restatedAt }: Peak): StoredPeak {
  if (restatedAt !== null) return [amount, currency, restatedAt];
  return currency === null ? amount : [amount, currency];
}

function decodePeak(stored: StoredPeak): Peak {
  if (typeof stored === 'string') return { currency: null, amount: stored, restatedAt: null };
  return { currency: stored[1], amount: stored[0], restatedAt: stored[2] ?? null };
}

function encodeSummary(summary: Summary): StoredSummary {
  const { cardCount, cyclicCount, backTransferCount } = summary;
  const active = summary.activeCards ?? summary.activeCount;
  const maxima = summary.maxBalances.map(({ amount, card, currency }): StoredMaximum =>
    currency === null ? [amount, card] : [amount, card, currency],
  );
  const isTree = cyclicCount === 0 && backTransferCount === 0;
  return isTree ? [cardCount, active, maxima] : [cardCount, active, maxima, cyclicCount, backTransferCount];
}

function decodeSummary([cardCount, active, maxima, cyclicCount = 0, backTransferCount = 0]: StoredSummary): Summary {
  const isListed = typeof active !== 'number';
  return {
    cardCount,
    activeCount: isListed ? active.length : active,
    cyclicCount,
    backTransferCount,
    activeCards: isListed ? active : null,
    maxBalances: maxima.map(([amount, card, currency = null]) => ({ amount, currency, card })),
  };
}
