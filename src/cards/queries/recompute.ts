import { compareIds } from '../../pregel/id-order.js';
import { compareAmounts } from '../amount.js';
import { compareCurrencies, compareRanks, type MaxBalance, type Peak, type Rank } from '../card.js';
import { MAX_LISTED_CARDS, MAX_PATH_LEVEL, type AccountRecord, type CardRecord } from '../records.js';

/** What the events say of one card. */
export interface Facts {
  readonly since: number | null;
  readonly successors: readonly string[];
  readonly peaks: readonly Peak[];
  transferTime(to: string): number | undefined;
}

export interface AccountResults {
  readonly account: AccountRecord;
  readonly cards: readonly CardRecord[];
}

type Members = ReadonlyMap<string, Facts>;
type Ancestry = Pick<CardRecord, 'root' | 'parent' | 'level' | 'path'>;

const NO_ANCESTRY: Ancestry = { root: null, parent: null, level: null, path: null };

/** One account's records from its facts alone, by plain graph searches that share nothing with the vertex programs. */
export function recompute(members: Members): AccountResults {
  const predecessors = predecessorsOf(members);
  const ranks = Array.from(members, ([card, { since }]) => ({
    card,
    since,
    isOrigin: predecessors.get(card)!.length === 0,
  }));
  const account = ranks.sort(compareRanks)[0]!.card;
  const ancestries = ancestriesOf(members, ranks);
  const onLoops = cardsOnLoops(members, predecessors);
  const cards = Array.from(members, ([card, { successors }]) => ({
    card,
    account,
    ...(ancestries.get(card) ?? NO_ANCESTRY),
    transferredTo: successors,
    isLeaf: successors.length === 0,
    isCyclic: onLoops.has(card) || successors.includes(card),
    ...datesOf(members.get(card)!),
  }));
  const active = cards.filter(({ isLeaf }) => isLeaf).map(({ card }) => card);
  return {
    cards,
    account: {
      account,
      cardCount: cards.length,
      activeCount: active.length,
      activeCards: active.length > MAX_LISTED_CARDS ? null : active.sort(compareIds),
      hasCycle: cards.some(({ isCyclic }) => isCyclic),
      maxBalances: maximaOf(members),
    },
  };
}

function datesOf(facts: Facts): Pick<CardRecord, 'transferredAt'> {
  const dated = facts.successors.filter((to) => facts.transferTime(to) !== undefined);
  if (dated.length === 0) return {};
  return {
    transferredAt: Object.fromEntries(dated.map((to) => [to, new Date(facts.transferTime(to)!).toISOString()])),
  };
}

/** Other cards only. */
export function predecessorsOf(members: Members): Map<string, string[]> {
  const predecessors = new Map(Array.from(members.keys(), (card): [string, string[]] => [card, []]));
  for (const [card, { successors }] of members) {
    for (const successor of successors) if (successor !== card) predecessors.get(successor)!.push(card);
  }
  return predecessors;
}

/** A breadth-first search from each origin, the best first, over the cards that no better one took. */
function ancestriesOf(members: Members, ranks: readonly Rank[]): Map<string, Ancestry> {
  const ancestries = new Map<string, Ancestry>();
  for (const { card: root } of ranks.filter(({ isOrigin }) => isOrigin)) {
    ancestries.set(root, { root, parent: null, level: 1, path: [root] });
    for (let level = 2, parents = [root]; parents.length > 0; level++) {
      const children: string[] = [];
      for (const parent of parents.sort(compareIds)) {
        for (const card of members.get(parent)!.successors) {
          if (ancestries.has(card)) continue;
          const path = level > MAX_PATH_LEVEL ? null : [...ancestries.get(parent)!.path!, card];
          ancestries.set(card, { root, parent, level, path });
          children.push(card);
        }
      }
      parents = children;
    }
  }
  return ancestries;
}

/** Kosaraju's algorithm: the cards of all strongly connected components of more than one. */
function cardsOnLoops(members: Members, predecessors: ReadonlyMap<string, readonly string[]>): Set<string> {
  const [onLoops, placed] = [new Set<string>(), new Set<string>()];
  for (const start of finishingOrder(members).reverse()) {
    if (placed.has(start)) continue;
    const component = [start];
    placed.add(start);
    for (const card of component) {
      for (const predecessor of predecessors.get(card)!) {
        if (!placed.has(predecessor)) component.push(predecessor);
        placed.add(predecessor);
      }
    }
    if (component.length > 1) for (const card of component) onLoops.add(card);
  }
  return onLoops;
}

function finishingOrder(members: Members): string[] {
  const finished: string[] = [];
  const entered = new Set<string>();
  const stack = Array.from(members.keys(), (card) => ({ card, isLeaving: false }));
  for (let step = stack.pop(); step !== undefined; step = stack.pop()) {
    if (step.isLeaving) finished.push(step.card);
    if (entered.has(step.card)) continue;
    entered.add(step.card);
    stack.push({ card: step.card, isLeaving: true });
    for (const card of members.get(step.card)!.successors) stack.push({ card, isLeaving: false });
  }
  return finished;
}

function maximaOf(members: Members): MaxBalance[] {
  return [...members]
    .flatMap(([card, { peaks }]) => peaks.map(({ amount, currency }) => ({ amount, currency, card })))
    .sort(
      (a, b) =>
        compareCurrencies(a.currency, b.currency) || compareAmounts(b.amount, a.amount) || compareIds(a.card, b.card),
    )
    .filter(({ currency }, at, sorted) => at === 0 || currency !== sorted[at - 1]!.currency);
}
