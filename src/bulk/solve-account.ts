import { compareLineages, extendLineage, isBackTransfer, ownLineage } from '../cards/ancestry.js';
import { compareRanks, rankOf, snapshotOf } from '../cards/card.js';
import { canCompete, isInSideLineage, withExit, withLoser } from '../cards/rivals.js';
import { contributionOf } from '../cards/summary.js';
import { tallied } from '../cards/tally.js';
import { markLoops } from './loops.js';
import type { Member } from './members.js';

/**
 * Gives the cards of one account the state at which the live path's supersteps would settle. The rules are those of
 * `cards/`. Only the order of work differs: with the whole account at hand, each card is decided once.
 */
export function solveAccount(members: readonly Member[]): void {
  const origins = members.filter(({ predecessors }) => predecessors.length === 0).sort(byRank);
  const [firstLineage = []] = origins.map(spreadLineage);
  const first = origins[0] ?? members.reduce((best, member) => (byRank(member, best) < 0 ? member : best));
  spreadAccount(first, firstLineage, members.length);
  if (origins.length !== 1) noteRivals(members, first, origins);
  // A loop either has no root, or holds a back transfer.
  if (members.some(({ state }) => state.hasBackTransfer || state.lineage.value === null)) markLoops(members);
  const reports = members.map(({ id, state }) => ({
    card: id,
    before: null,
    after: contributionOf(snapshotOf(id, state)),
  }));
  first.state.summary = tallied(null, reports).summary;
}

/** Tells the account's number, and the roots of the other lineages, whom they have beaten and where they have lost. */
function noteRivals(members: readonly Member[], first: Member, origins: readonly Member[]): void {
  const originsById = new Map(origins.map((origin) => [origin.id, origin]));
  const rootOf = ({ state }: Member): Member | undefined => originsById.get(state.lineage.value?.root.card ?? '');
  const number = rankOf(first);
  for (const member of members) {
    if (member !== first && canCompete(member.state, number)) {
      first.state.rivals = withLoser(first.state.rivals, rankOf(member));
    }
    if (member.predecessors.length < 2 || !isInSideLineage(member.state)) continue;
    const winner = rootOf(member)!;
    for (const exit of member.predecessors) {
      const loser = rootOf(exit);
      if (loser === undefined || loser === winner) continue;
      loser.state.rivals = withExit(loser.state.rivals, exit.id);
      winner.state.rivals = withLoser(winner.state.rivals, rankOf(loser));
    }
  }
}

function byRank(a: Member, b: Member): number {
  return compareRanks(rankOf(a), rankOf(b));
}

/** Searches breadth first from an origin, over the cards that no better origin has taken, and returns those. */
function spreadLineage(origin: Member): Member[] {
  origin.state.lineage.value = ownLineage(origin);
  const reached = [origin];
  for (const member of reached) {
    for (const successor of member.successors) {
      const held = successor.state.lineage;
      const offer = extendLineage(member.state.lineage.value!, successor.id, member);
      if (held.value === null) reached.push(successor);
      if (held.value === null || compareLineages(offer, held.value) < 0) {
        held.value = offer;
        held.supplier = member.id;
      } else if (isBackTransfer(offer, held.value)) successor.state.hasBackTransfer = true;
    }
  }
  return reached;
}

/**
 * Gives every card the account, and the neighbour that supplied it: later repairs follow that tree. Within the first
 * card's own lineage the supplier is the parent, which takes no room in the store.
 */
function spreadAccount(first: Member, lineage: Member[], cardCount: number): void {
  const rank = rankOf(first);
  const reached = lineage.length > 0 ? lineage : [first];
  for (const { state } of reached) {
    state.account.value = rank;
    state.account.supplier = state.lineage.supplier;
  }
  for (let next = 0; reached.length < cardCount; next++) {
    const { id, successors, predecessors } = reached[next]!;
    for (const neighbour of [...successors, ...predecessors]) {
      const held = neighbour.state.account;
      if (held.value !== null) continue;
      held.value = rank;
      held.supplier = id;
      reached.push(neighbour);
    }
  }
}
