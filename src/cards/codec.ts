import { choice } from '../pregel/repair/best-offer.js';
import { PagedMap, type StoredMap } from '../pregel/paged-map.js';
import type { Codec } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';
import {
  appended,
  exists,
  newCard,
  NO_RIVALS,
  NONE,
  PREDECESSOR_PAGES,
  snapshotOf,
  TRANSFER_TIME_PAGES,
} from './card.js';
import type { Card, Lineage, MaxBalance, Peak, Rivals, Summary } from './card.js';
import { field, FieldReader, fields } from './fields.js';
import { cardSuspension } from './suspension.js';

/**
 * A card is stored as fields that each start with a letter and end with a tab, which no card number holds. A field with
 * its usual value is left out, so the middle of a plain chain is `a201⇥s203⇥p25.00⇥`. JSON would take twice as long.
 */
const Tag = {
  /** One for each card of the path but the last. Past the path's limit, the root and the parent only. */
  Ancestor: 'a',
  /** Only where there is no path. 0 says that there is no root either. */
  Level: 'l',
  Successor: 's',
  /** The amount, then the currency and the time of a restatement, if any, with spaces between. */
  Peak: 'p',
  Since: 'd',
  /** Format 1 only, and ignored. */
  RootSince: 'r',
  /** JSON. */
  TransferTimes: 't',
  ReplacedAt: 'x',
  Erased: 'e',
  /** JSON. Usually the parent alone. */
  Predecessors: 'f',
  /** JSON. Usually the root, supplied by the parent. */
  Account: 'c',
  /** JSON. Only on an origin or an account's number. */
  Rivals: 'v',
  OnLoop: 'o',
  BackTransfer: 'b',

  // The summary of an account.
  CardCount: 'N',
  /** The same, and it says that the card has no rivals, which spares most accounts that field. */
  UnrivalledCardCount: 'n',
  ActiveCard: 'A',
  /** Only where the cards are not listed. */
  ActiveCount: 'U',
  /** The amount, the currency and the card, with spaces between. */
  Maximum: 'M',
  CyclicCount: 'O',
  BackTransferCount: 'B',
} as const;

/** Format 1 has the account's `since` before the supplier. */
type StoredAccount = [card: string, isOrigin: boolean, ...since: unknown[], supplier: string | null];
type StoredRivals = [
  exits: readonly string[],
  ...bestLoser: [card: string, isOrigin: boolean, since: number | null] | [],
];

export const cardCodec: Codec<Card> = {
  create: (_, pages) => newCard(pages),
  encode,
  decode,
  suspension: cardSuspension,
};

function encode(card: Card): string | undefined {
  // First, since this also deletes the pages of a map that has been emptied.
  const transferTimes = card.transferTimes.store();
  const predecessors = card.predecessors.store();
  if (!exists(card)) return undefined;

  const lineage = card.lineage.value;
  let text = encodeLineage(lineage) + fields(Tag.Successor, card.successors);
  for (const peak of card.peaks) text += field(Tag.Peak, encodePeak(peak));
  if (card.since !== null) text += field(Tag.Since, card.since);
  if (card.transferTimes.size > 0) text += field(Tag.TransferTimes, JSON.stringify(transferTimes));
  if (card.replacedAt !== null) text += field(Tag.ReplacedAt, card.replacedAt);
  if (card.isErased) text += field(Tag.Erased);

  const parent = lineage?.parent ?? null;
  if (card.predecessors.size > (parent === null ? 0 : 1)) text += field(Tag.Predecessors, JSON.stringify(predecessors));

  const { value: rank, supplier } = card.account;
  if (rank!.card !== lineage?.root.card || supplier !== parent) {
    text += field(Tag.Account, JSON.stringify([rank!.card, rank!.isOrigin, supplier] satisfies StoredAccount));
  }
  const { rivals, summary } = card;
  const isUnrivalled = summary !== null && rivals?.bestLoser === null && rivals.exits.length === 0;
  const keepsRivals = summary !== null || card.predecessors.size === 0;
  if (keepsRivals && rivals !== null && !isUnrivalled) text += field(Tag.Rivals, JSON.stringify(encodeRivals(rivals)));
  if (card.isOnLoop) text += field(Tag.OnLoop);
  if (card.hasBackTransfer) text += field(Tag.BackTransfer);
  return summary === null ? text : text + encodeSummary(summary, isUnrivalled);
}

function encodeRivals({ exits, bestLoser }: Rivals): StoredRivals {
  return bestLoser === null ? [exits] : [exits, bestLoser.card, bestLoser.isOrigin, bestLoser.since ?? null];
}

function encodeLineage(lineage: Lineage | null): string {
  if (lineage === null) return field(Tag.Level, 0);
  const { root, parent, level, path } = lineage;
  if (path !== null) return fields(Tag.Ancestor, path, level - 1);
  return fields(Tag.Ancestor, [root.card, parent!]) + field(Tag.Level, level);
}

function encodePeak({ amount, currency, restatedAt }: Peak): string {
  if (restatedAt !== null) return `${amount} ${currency ?? ''} ${restatedAt}`;
  return currency === null ? amount : `${amount} ${currency}`;
}

function encodeSummary(summary: Summary, isUnrivalled: boolean): string {
  const { cardCount, activeCount, activeCards, maxBalances, cyclicCount, backTransferCount } = summary;
  let text = field(isUnrivalled ? Tag.UnrivalledCardCount : Tag.CardCount, cardCount);
  text += activeCards === null ? field(Tag.ActiveCount, activeCount) : fields(Tag.ActiveCard, activeCards);
  for (const { amount, currency, card } of maxBalances)
    text += field(Tag.Maximum, `${amount} ${currency ?? ''} ${card}`);
  if (cyclicCount > 0) text += field(Tag.CyclicCount, cyclicCount);
  return backTransferCount > 0 ? text + field(Tag.BackTransferCount, backTransferCount) : text;
}

function decode(text: string, id: string, pages: Pages): Card {
  const stored = new FieldReader(text);
  const lineage = decodeLineage(stored, id);
  const parent = lineage?.parent ?? null;
  const successors = stored.all(Tag.Successor);
  const peaks = stored.all(Tag.Peak);
  const since = stored.number(Tag.Since);
  const transferTimes = stored.json<StoredMap<number>>(Tag.TransferTimes);
  const replacedAt = stored.number(Tag.ReplacedAt);
  const isErased = stored.text(Tag.Erased) !== null;
  const predecessors = stored.json<StoredMap<0>>(Tag.Predecessors) ?? (parent === null ? [] : [parent, 0]);
  const account = stored.json<StoredAccount>(Tag.Account);
  const rivals = stored.json<StoredRivals>(Tag.Rivals);
  const isOnLoop = stored.text(Tag.OnLoop) !== null;
  const hasBackTransfer = stored.text(Tag.BackTransfer) !== null;
  const unrivalledCardCount = stored.number(Tag.UnrivalledCardCount);
  const card: Card = {
    since,
    successors,
    predecessors: new PagedMap<0>(pages, PREDECESSOR_PAGES, predecessors),
    transferTimes: new PagedMap(pages, TRANSFER_TIME_PAGES, transferTimes),
    replacedAt,
    peaks: peaks.length === 0 ? NONE : peaks.map(decodePeak),
    isErased,
    account: account
      ? choice({ card: account[0], isOrigin: account[1], since: undefined }, account.at(-1) as string | null)
      : choice(lineage!.root, parent),
    lineage: choice(lineage, parent),
    rivals: unrivalledCardCount === null ? decodeRivals(rivals) : NO_RIVALS,
    isOnLoop,
    hasBackTransfer,
    summary: decodeSummary(stored, unrivalledCardCount ?? stored.number(Tag.CardCount)),
    visit: undefined,
    beforeEpoch: null,
    lastReported: null,
    erasedAtIndex: -1,
    lastNamed: null,
  };
  card.beforeEpoch = card.lastReported = snapshotOf(id, card);
  return card;
}

function decodeLineage(stored: FieldReader, id: string): Lineage | null {
  const ancestors = stored.all(Tag.Ancestor);
  const level = stored.number(Tag.Level);
  if (level === 0) return null;
  stored.text(Tag.RootSince);
  return {
    root: { card: ancestors[0] ?? id, isOrigin: true, since: undefined },
    level: level ?? ancestors.length + 1,
    parent: ancestors.length === 0 ? null : ancestors[ancestors.length - 1]!,
    path: level === null ? appended(ancestors, id) : null,
  };
}

function decodePeak(text: string): Peak {
  if (!text.includes(' ')) return { currency: null, amount: text, restatedAt: null };
  const [amount, currency, restatedAt] = text.split(' ');
  return {
    currency: currency || null,
    amount: amount!,
    restatedAt: restatedAt === undefined ? null : Number(restatedAt),
  };
}

function decodeRivals(stored: StoredRivals | undefined): Rivals | null {
  if (stored === undefined) return null;
  const bestLoser = stored.length === 1 ? null : { card: stored[1], isOrigin: stored[2], since: stored[3] };
  return { bestLoser, exits: stored[0] };
}

function decodeSummary(stored: FieldReader, cardCount: number | null): Summary | null {
  if (cardCount === null) return null;
  const activeCards = stored.all(Tag.ActiveCard);
  const unlistedCount = stored.number(Tag.ActiveCount);
  const maxima = stored.all(Tag.Maximum);
  return {
    cardCount,
    activeCount: unlistedCount ?? activeCards.length,
    cyclicCount: stored.number(Tag.CyclicCount) ?? 0,
    backTransferCount: stored.number(Tag.BackTransferCount) ?? 0,
    activeCards: unlistedCount === null ? activeCards : null,
    maxBalances: maxima.length === 0 ? NONE : maxima.map(decodeMaximum),
  };
}

function decodeMaximum(text: string): MaxBalance {
  const amountEnd = text.indexOf(' ');
  const currencyEnd = text.indexOf(' ', amountEnd + 1);
  return {
    amount: text.slice(0, amountEnd),
    currency: text.slice(amountEnd + 1, currencyEnd) || null,
    card: text.slice(currencyEnd + 1),
  };
}
