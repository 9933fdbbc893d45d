import { inParallel } from '../pregel/repair/best-offer.js';
import type { Phase, Program } from '../pregel/program.js';
import { account, lineage, setBackTransfer } from './ancestry.js';
import { exists, NONE, snapshotOf, without, type Card, type CardVertex } from './card.js';
import { cardCodec } from './codec.js';
import type { CardEvent } from './event.js';
import { recordEvent } from './facts.js';
import { loops, loopStages, suspect } from './loops.js';
import { cardRecord, emitChanges, type CardChange } from './records.js';
import { report, summaryStages } from './summary.js';

/**
 * What a card tells the target of its transfer events: that the transfer came or went, over the whole epoch; or, as a
 * number, the place in the batch of an event that makes the target exist.
 */
type Link = { readonly from: string; readonly isAdded: boolean } | number;

const link: Phase<Card, Link> = {
  name: 'link',
  compute: (vertex, links) => {
    const { predecessors, beforeEpoch } = vertex.state;
    const wasOrigin = predecessors.size === 0;
    for (const change of links) {
      if (typeof change === 'number') vertex.state.isErased &&= change < vertex.state.erasedAtIndex;
      else if (change.isAdded) gainPredecessor(vertex, change.from);
      else losePredecessor(vertex, change.from);
    }
    if (!exists(vertex.state)) vertex.wake(report);
    if (predecessors.size <= 1) setBackTransfer(vertex, false);
    if (beforeEpoch === null || wasOrigin !== (predecessors.size === 0)) reconsiderRank(vertex);
  },
};

/** Cards as vertices: events change their facts, and each later stage repairs what depends on those. */
export const cardProgram: Program<Card, CardEvent, CardChange> = {
  name: 'cards',
  codec: cardCodec,
  targetOf: (event) => event.card,
  eventsIn: ({ transfer, balance }) => (transfer !== null && balance !== null ? 2 : 1),

  apply: (vertex, event, index) => {
    const named = recordEvent(vertex.state, event);
    if (named !== null) vertex.send(link, named, index);
    if (vertex.state.isErased) vertex.state.erasedAtIndex = index;
  },

  applied: (vertex) => {
    const { since, successors, peaks, beforeEpoch } = vertex.state;
    const oldSuccessors = beforeEpoch?.successors ?? NONE;
    if (successors !== oldSuccessors) {
      for (const to of without(successors, oldSuccessors)) if (to !== vertex.id) gainSuccessor(vertex, to);
      for (const to of without(oldSuccessors, successors)) if (to !== vertex.id) loseSuccessor(vertex, to);
    }
    if (since !== beforeEpoch?.since) reconsiderRank(vertex);
    if (successors !== oldSuccessors || peaks !== beforeEpoch?.peaks || !exists(vertex.state)) vertex.wake(report);
  },

  stages: [[link], ...inParallel(account.stages, lineage.stages), ...summaryStages, ...loopStages],

  publish: ({ id, state }, emit) =>
    emitChanges(id, state.beforeEpoch, exists(state) ? snapshotOf(id, state) : null, emit),

  // Format 1 kept the times of transfers, but its card records did not have them.
  migrateResults: ({ id, state: { beforeEpoch } }, emit) => {
    if (beforeEpoch!.transferTimes !== null) emit({ type: 'card', key: id, value: cardRecord(id, beforeEpoch!) });
  },
};

function gainSuccessor(vertex: CardVertex, to: string): void {
  vertex.send(link, to, { from: vertex.id, isAdded: true });
  account.connected(vertex, to);
  lineage.connected(vertex, to);
}

function loseSuccessor(vertex: CardVertex, to: string): void {
  vertex.send(link, to, { from: vertex.id, isAdded: false });
  if (!vertex.state.predecessors.has(to)) account.disconnected(vertex, to);
  loops.mayHaveOpened(vertex, to);
}

function gainPredecessor(vertex: CardVertex, from: string): void {
  vertex.state.predecessors.set(from, 0);
  account.connected(vertex, from);
  if (vertex.state.successors.length > 0) vertex.send(suspect, vertex.id, from);
}

function losePredecessor(vertex: CardVertex, from: string): void {
  vertex.state.predecessors.delete(from);
  if (!vertex.state.successors.includes(from)) account.disconnected(vertex, from);
  lineage.disconnected(vertex, from);
}

function reconsiderRank(vertex: CardVertex): void {
  account.reconsider(vertex);
  lineage.reconsider(vertex);
}
