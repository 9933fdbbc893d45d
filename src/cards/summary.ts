import type { Phase } from '../pregel/program.js';
import { exists, neighbours, snapshotOf, type Card, type CardSnapshot } from './card.js';
import { beforeRecount, recounted, tallied, type Report, type Contribution } from './tally.js';

/** A card tells its account's vertex directly what changed, so the cost is the same in an account of any size. */
export const report: Phase<Card, never> = {
  name: 'report',
  compute: (vertex) => {
    const { id: card, state } = vertex;
    const before = state.lastReported;
    const after = (state.lastReported = exists(state) ? snapshotOf(card, state) : null);
    if (after !== null && before?.account === after.account) {
      if (!contributeAlike(before, after)) {
        vertex.send(tally, after.account, { card, before: contributionOf(before), after: contributionOf(after) });
      }
      return;
    }
    if (before !== null) vertex.send(tally, before.account, { card, before: contributionOf(before), after: null });
    if (after !== null) vertex.send(tally, after.account, { card, before: null, after: contributionOf(after) });
  },
};

const tally: Phase<Card, Report> = {
  name: 'tally',
  compute: (vertex, reports) => {
    const { summary, isComplete } = tallied(vertex.state.summary, reports);
    vertex.state.summary = summary;
    if (!isComplete) vertex.send(census, vertex.id, null);
  },
};

/**
 * Asks every card of an account to report again, as when the account has lost its maximum. An account keeps no list of
 * its cards, so the request travels down the tree along which its number spread.
 */
const census: Phase<Card, string | null> = {
  name: 'census',
  compute: (vertex, senders) => {
    const { id: card, state } = vertex;
    const { supplier } = state.account;
    if (!senders.includes(supplier)) return;
    if (supplier === null) {
      // A tally in several calls may have asked for a census, and then lost its last card.
      if (state.summary === null) return;
      state.summary = beforeRecount(state.summary);
    }
    vertex.sendToEach(census, neighbours(vertex), (neighbour) => (neighbour === supplier ? undefined : card));
    const snapshot = snapshotOf(card, state);
    if (snapshot.successors.length > 0 && snapshot.peaks.length === 0) return;
    vertex.send(recount, snapshot.account, { card, before: null, after: contributionOf(snapshot) });
  },
};

const recount: Phase<Card, Report> = {
  name: 'recount',
  compute: ({ state }, reports) => {
    state.summary = recounted(state.summary!, reports);
  },
};

export const summaryStages = [[report], [tally], [census], [recount]];

export function contributionOf({ successors, isCyclic, hasBackTransfer, peaks }: CardSnapshot): Contribution {
  return { isActive: successors.length === 0, isCyclic, hasBackTransfer, peaks };
}

function contributeAlike(a: CardSnapshot, b: CardSnapshot): boolean {
  const isSameShape = a.isCyclic === b.isCyclic && a.hasBackTransfer === b.hasBackTransfer;
  return isSameShape && a.peaks === b.peaks && (a.successors.length === 0) === (b.successors.length === 0);
}
