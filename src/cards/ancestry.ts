import { BestOffer } from '../pregel/repair/best-offer.js';
import { compareIds } from '../pregel/id-order.js';
import { appended, compareRanks, neighbours, otherSuccessors, rankOf, sameItems } from './card.js';
import type { Card, CardVertex, Lineage, Rank } from './card.js';
import { MAX_PATH_LEVEL } from './records.js';
import { report } from './summary.js';

/** A card's account is the best rank among the cards that it is connected to, in either direction. */
export const account = new BestOffer<Card, Rank>({
  name: 'account',
  isSymmetric: true,
  choiceOf: (card) => card.account,
  compare: compareRanks,
  own: rankOf,
  isLastResort: (rank) => !rank.isOrigin,
  extend: (rank) => rank,
  downstream: neighbours,
  upstream: neighbours,
  changed: (vertex) => vertex.wake(report),
});

/** A card's lineage is the shortest way to it from the best-ranked origin that has one. */
export const lineage = new BestOffer<Card, Lineage>({
  name: 'lineage',
  isSymmetric: false,
  choiceOf: (card) => card.lineage,
  compare: (a, b) => compareRanks(a.root, b.root) || a.level - b.level || compareIds(a.parent ?? '', b.parent ?? ''),
  differs: (a, b) => !sameItems(a.path, b.path),
  own: (vertex) =>
    vertex.state.predecessors.size > 0 ? null : { root: rankOf(vertex), level: 1, parent: null, path: [vertex.id] },
  extend: ({ root, level, path }, to, { id }) => ({
    root,
    level: level + 1,
    parent: id,
    path: level < MAX_PATH_LEVEL ? appended(path!, to) : null,
  }),
  downstream: otherSuccessors,
  upstream: ({ state }) => state.predecessors.keys(),
  changed: (vertex, previous) => {
    if (previous?.root.card !== vertex.state.lineage.value?.root.card) setBackTransfer(vertex, false);
  },
  passedOver: (vertex, { root, level }) => {
    const { lineage, predecessors } = vertex.state;
    const isBack = root.card === lineage.value!.root.card && level > lineage.value!.level;
    if (isBack && predecessors.size > 1) setBackTransfer(vertex, true);
  },
});

export function setBackTransfer(vertex: CardVertex, hasBackTransfer: boolean): void {
  if (vertex.state.hasBackTransfer === hasBackTransfer) return;
  vertex.state.hasBackTransfer = hasBackTransfer;
  vertex.wake(report);
}
