import { inParallel } from '../pregel/repair/best-offer.js';
import type { Phase, Program } from '../pregel/program.js';
import { account, lineage, setBackTransfer } from './ancestry.js';
import { NONE, snapshotOf, type Card, type CardVertex } from './card.js';
import { cardCodec } from './codec.js';
import type { CardEvent } from './event.js';
import { recordEvent } from './facts.js';
import { loops, loopStages, suspect } from './loops.js';
import { emitChanges, type CardChange } from './records.js';
import { report, summaryStages } from './summary.js';

/** The net change, over an epoch, in a transfer to the receiver. Null only says that the receiver exists. */
type Link = { readonly from: string; readonly isAdded: boolean } | null;

const link: Phase<Card, Link> = {
  name: 'link',
  compute: (vertex, links) => {
    const { predecessors, beforeEpoch } = vertex.state;
    const wasOrigin = predecessors.size === 0;
    for (const change of links) {
      if (change?.isAdded) gainPredecessor(vertex, change.from);
      else if (change !== null) losePredecessor(vertex, change.from);
    }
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

  apply: (vertex, event) => {
    recordEvent(vertex.state, event);
    // A card exists once it is named, even by a transfer that is retracted before the epoch ends.
    if (event.transfer?.retract) vertex.send(link, event.transfer.to!, null);
  },

  applied: (vertex) => {
    const { since, successors, peaks, beforeEpoch } = vertex.state;
    const oldSuccessors = beforeEpoch?.successors ?? NONE;
    if (successors !== oldSuccessors) {
      for (const to of without(successors, oldSuccessors)) if (to !== vertex.id) gainSuccessor(vertex, to);
      for (const to of without(oldSuccessors, successors)) if (to !== vertex.id) loseSuccessor(vertex, to);
    }
    if (since !== beforeEpoch?.since) reconsiderRank(vertex);
    if (successors !== oldSuccessors || peaks !== beforeEpoch?.peaks) vertex.wake(report);
  },

  stages: [[link], ...inParallel(account.stages, lineage.stages), ...summaryStages, ...loopStages],

  publish: ({ id, state }, emit) => emitChanges(id, state.beforeEpoch, snapshotOf(id, state), emit),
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

function without(items: readonly string[], unwanted: readonly string[]): readonly string[] {
  if (items.length === 0 || unwanted.length === 0) return items;
  const set = new Set(unwanted);
  return items.filter((item) => !set.has(item));
}
