import type { Phase, Program } from '../pregel/program.js';
import { account, ancestryStages, lineage, rivalry, setBackTransfer } from './ancestry.js';
import { exists, NONE, snapshotOf, without, type Card, type CardVertex } from './card.js';
import { cardCodec } from './codec.js';
import type { CardEvent } from './event.js';
import { recordEvent } from './facts.js';
import { loops, loopStages, suspect } from './loops.js';
import { cardRecord, emitChanges, type CardChange } from './records.js';
import { report, summaryStages } from './summary.js';

/**
 * What a card tells the target of its transfer events: that the transfer came or went, over the whole epoch; the place in
 * the batch of an event that makes the target exist; or, as for most new transfers, both.
 */
interface Link {
  readonly from: string;
  readonly change: 'added' | 'removed' | null;
  readonly namedAtIndex: number | null;
}

const link: Phase<Card, Link> = {
  name: 'link',
  compute: (vertex, links) => {
    const { predecessors, beforeEpoch } = vertex.state;
    const wasOrigin = predecessors.size === 0;
    for (const { from, change, namedAtIndex } of links) {
      if (namedAtIndex !== null) vertex.state.isErased &&= namedAtIndex < vertex.state.erasedAtIndex;
      if (change === 'added') gainPredecessor(vertex, from);
      else if (change === 'removed') losePredecessor(vertex, from);
    }
    if (!exists(vertex.state)) vertex.wake(report);
    if (predecessors.size <= 1) setBackTransfer(vertex, false);
    const isOrigin = predecessors.size === 0;
    if (isOrigin && !wasOrigin) rivalry.becameOrigin(vertex);
    if (beforeEpoch === null || isOrigin !== wasOrigin) reconsiderRank(vertex);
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
    if (named !== null) {
      tellNamed(vertex);
      vertex.state.lastNamed = { card: named, index };
    }
    if (vertex.state.isErased) vertex.state.erasedAtIndex = index;
  },

  applied: (vertex) => {
    const { since, successors, peaks, beforeEpoch } = vertex.state;
    const oldSuccessors = beforeEpoch?.successors ?? NONE;
    if (successors !== oldSuccessors) {
      for (const to of without(successors, oldSuccessors)) if (to !== vertex.id) gainSuccessor(vertex, to);
      for (const to of without(oldSuccessors, successors)) if (to !== vertex.id) loseSuccessor(vertex, to);
    }
    tellNamed(vertex);
    if (beforeEpoch === null) reconsiderRank(vertex);
    else if (since !== beforeEpoch.since) rivalry.sinceChanged(vertex, beforeEpoch.since);
    if (successors !== oldSuccessors || peaks !== beforeEpoch?.peaks || !exists(vertex.state)) vertex.wake(report);
  },

  stages: [[link], ...ancestryStages, ...summaryStages, ...loopStages],

  publish: ({ id, state }, emit) =>
    emitChanges(id, state.beforeEpoch, exists(state) ? snapshotOf(id, state) : null, emit),

  // Format 1 kept the times of transfers, but its card records did not have them.
  migrateResults: ({ id, state: { beforeEpoch } }, emit) => {
    if (beforeEpoch!.transferTimes !== null) emit({ type: 'card', key: id, value: cardRecord(id, beforeEpoch!) });
  },
};

/** Tells the card that was named last, unless the news of its transfer has done so. */
function tellNamed(vertex: CardVertex): void {
  if (vertex.state.lastNamed !== null) sendLink(vertex, vertex.state.lastNamed.card, null);
}

function sendLink(vertex: CardVertex, to: string, change: Link['change']): void {
  const { lastNamed } = vertex.state;
  const namedAtIndex = lastNamed?.card === to ? lastNamed.index : null;
  if (namedAtIndex !== null) vertex.state.lastNamed = null;
  vertex.send(link, to, { from: vertex.id, change, namedAtIndex });
}

function gainSuccessor(vertex: CardVertex, to: string): void {
  sendLink(vertex, to, 'added');
  account.connected(vertex, to);
  lineage.connected(vertex, to);
}

function loseSuccessor(vertex: CardVertex, to: string): void {
  sendLink(vertex, to, 'removed');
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
