import { BestOffer, inParallel } from '../pregel/repair/best-offer.js';
import { compareIds } from '../pregel/id-order.js';
import { appended, compareRanks, neighbours, otherSuccessors, rankOf, sameItems } from './card.js';
import type { Card, CardVertex, IdentifiedCard, Lineage, Rank } from './card.js';
import { RankLookup } from './rank-lookup.js';
import { MAX_PATH_LEVEL } from './records.js';
import { Rivalry } from './rivals.js';
import { report } from './summary.js';

/** A card's account is the best rank among the cards that it is connected to, in either direction. */
export const account: BestOffer<Card, Rank> = new BestOffer<Card, Rank>({
  name: 'account',
  isSymmetric: true,
  choiceOf: (card) => card.account,
  compare: compareRanks,
  own: rankOf,
  isLastResort: (rank) => !rank.isOrigin,
  extend: (rank) => rank,
  downstream: neighbours,
  upstream: neighbours,
  admit: (vertex, offers) => accountRanks.admit(vertex, offers),
  changed: (vertex) => {
    vertex.wake(report);
    rivalry.accountChanged(vertex);
  },
});

/** A card's lineage is the shortest way to it from the best-ranked origin that has one. */
export const lineage: BestOffer<Card, Lineage> = new BestOffer<Card, Lineage>({
  name: 'lineage',
  isSymmetric: false,
  choiceOf: (card) => card.lineage,
  compare: compareLineages,
  differs: (a, b) => !sameItems(a.path, b.path),
  own: ownLineage,
  extend: extendLineage,
  downstream: otherSuccessors,
  upstream: ({ state }) => state.predecessors.keys(),
  admit: (vertex, offers) => rootRanks.admit(vertex, offers),
  changed: (vertex, previous) => {
    if (previous?.root.card !== vertex.state.lineage.value?.root.card) setBackTransfer(vertex, false);
    if (previous !== null) rivalry.defeated(vertex, previous.root, vertex.id);
  },
  passedOver: (vertex, offer) => {
    const { lineage, predecessors } = vertex.state;
    if (isBackTransfer(offer, lineage.value!) && predecessors.size > 1) setBackTransfer(vertex, true);
    rivalry.defeated(vertex, offer.root, offer.parent!);
  },
});

const accountRanks = new RankLookup<Rank>({
  name: 'account',
  choiceOf: (card) => card.account,
  rankIn: (rank) => rank,
  withRank: (_, rank) => rank,
});

const rootRanks = new RankLookup<Lineage>({
  name: 'lineage',
  choiceOf: (card) => card.lineage,
  rankIn: ({ root }) => root,
  withRank: (way, root) => ({ ...way, root }),
});

export const rivalry = new Rivalry(account, lineage);

export const ancestryStages = [
  [...accountRanks.phases, ...rootRanks.phases],
  ...inParallel(account.stages, lineage.stages),
  ...rivalry.stages,
];

/** Negative if `a` is better. */
export function compareLineages(a: Lineage, b: Lineage): number {
  return compareRanks(a.root, b.root) || a.level - b.level || compareIds(a.parent ?? '', b.parent ?? '');
}

/** Only an origin starts a lineage. */
export function ownLineage(card: IdentifiedCard): Lineage | null {
  return card.state.predecessors.size > 0 ? null : { root: rankOf(card), level: 1, parent: null, path: [card.id] };
}

/** What a card with this lineage offers its successor. */
export function extendLineage({ root, level, path }: Lineage, to: string, { id }: IdentifiedCard): Lineage {
  return { root, level: level + 1, parent: id, path: level < MAX_PATH_LEVEL ? appended(path!, to) : null };
}

/** Whether an offer came over a back transfer, as `Card` defines it. */
export function isBackTransfer(offer: Lineage, held: Lineage): boolean {
  return offer.root.card === held.root.card && offer.level > held.level;
}

export function setBackTransfer(vertex: CardVertex, hasBackTransfer: boolean): void {
  if (vertex.state.hasBackTransfer === hasBackTransfer) return;
  vertex.state.hasBackTransfer = hasBackTransfer;
  vertex.wake(report);
}
