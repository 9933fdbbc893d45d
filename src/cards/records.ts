import type { Change } from '../pregel/program.js';
import { sameItems, type Lineage, type MaxBalance, type CardSnapshot, type Summary } from './card.js';

export const MAX_PATH_LEVEL = 100;
export const MAX_LISTED_CARDS = 100;

export interface CardRecord {
  readonly card: string;
  readonly account: string;
  /** The best-ranked origin that leads here. If none does it is null, as are `parent`, `level` and `path`. */
  readonly root: string | null;
  readonly parent: string | null;
  readonly level: number | null;
  /** Null past level 100. */
  readonly path: readonly string[] | null;
  readonly transferredTo: readonly string[];
  readonly isLeaf: boolean;
  readonly isCyclic: boolean;
  /** By successor, the time of each transfer that has one, in ISO 8601. Absent where none has. */
  readonly transferredAt?: Readonly<Record<string, string>>;
}

export interface AccountRecord {
  readonly account: string;
  readonly cardCount: number;
  readonly activeCount: number;
  /** Null when there are more than 100. */
  readonly activeCards: readonly string[] | null;
  readonly hasCycle: boolean;
  readonly maxBalances: readonly MaxBalance[];
}

export type CardChange = Change<'card', CardRecord> | Change<'account', AccountRecord>;

export function cardRecord(card: string, snapshot: CardSnapshot): CardRecord {
  const { account, lineage, successors, transferTimes, isCyclic } = snapshot;
  const record = {
    card,
    account,
    root: lineage?.root.card ?? null,
    parent: lineage?.parent ?? null,
    level: lineage?.level ?? null,
    path: lineage?.path ?? null,
    transferredTo: unshared(successors),
    isLeaf: successors.length === 0,
    isCyclic,
  };
  if (transferTimes === null) return record;
  const dated = transferTimes.flatMap((time, at): [string, string][] =>
    time === undefined ? [] : [[successors[at]!, new Date(time).toISOString()]],
  );
  return { ...record, transferredAt: Object.fromEntries(dated) };
}

export function accountRecord(account: string, summary: Summary): AccountRecord {
  const { cardCount, activeCount } = summary;
  const activeCards = activeCount > MAX_LISTED_CARDS ? null : summary.activeCards && unshared(summary.activeCards);
  const maxBalances = unshared(summary.maxBalances);
  return { account, cardCount, activeCount, activeCards, hasCycle: summary.cyclicCount > 0, maxBalances };
}

/** All cards share one empty list. A record gets its own, since its reader may add to it. */
function unshared<Item>(items: readonly Item[]): readonly Item[] {
  return items.length === 0 ? [] : items;
}

/** The size of the account that a change is about, which is 0 once it is gone. Undefined for a card's change. */
export function accountSizeIn({ type, value }: Change): number | undefined {
  return type === 'account' ? ((value as AccountRecord | null)?.cardCount ?? 0) : undefined;
}

/** Emits those of a vertex's two records that differ from what they were. A snapshot is null where the card does not exist. */
export function emitChanges(
  key: string,
  before: CardSnapshot | null,
  after: CardSnapshot | null,
  emit: (change: CardChange) => void,
): void {
  if (before === null || after === null ? before !== after : !giveSameCardRecord(before, after)) {
    emit({ type: 'card', key, value: after && cardRecord(key, after) });
  }

  const oldSummary = before?.summary ?? null;
  const summary = after?.summary ?? null;
  if (oldSummary === summary) return;
  const value = summary && accountRecord(key, summary);
  if (oldSummary === null || value === null || !sameAccountRecord(accountRecord(key, oldSummary), value)) {
    emit({ type: 'account', key, value });
  }
}

function giveSameCardRecord(a: CardSnapshot, b: CardSnapshot): boolean {
  const isSameShape = a.account === b.account && a.isCyclic === b.isCyclic && sameItems(a.successors, b.successors);
  return isSameShape && sameItems(a.transferTimes, b.transferTimes) && samePlace(a.lineage, b.lineage);
}

function samePlace(a: Lineage | null, b: Lineage | null): boolean {
  if (a === b || a === null || b === null) return a === b;
  return a.root.card === b.root.card && a.parent === b.parent && a.level === b.level && sameItems(a.path, b.path);
}

function sameAccountRecord(a: AccountRecord, b: AccountRecord): boolean {
  const isSameShape = a.cardCount === b.cardCount && a.activeCount === b.activeCount && a.hasCycle === b.hasCycle;
  return (
    isSameShape &&
    sameItems(a.activeCards, b.activeCards) &&
    a.maxBalances.length === b.maxBalances.length &&
    a.maxBalances.every(({ amount, currency, card }, at) => {
      const other = b.maxBalances[at]!;
      return amount === other.amount && currency === other.currency && card === other.card;
    })
  );
}
