import type { BestOffer } from '../pregel/repair/best-offer.js';
import type { Phase, Stages } from '../pregel/program.js';
import { compareRanks, NO_RIVALS, NONE, otherSuccessors, rankOf } from './card.js';
import type { Card, CardVertex, Lineage, Rank, Rivals } from './card.js';

/** As many as a card may have successors, so that no vertex outgrows that of a large fork. */
const MAX_EXITS = 1000;

/** Notes that the card has beaten this rank. */
export function withLoser(rivals: Rivals | null, loser: Rank): Rivals | null {
  if (rivals === null) return null;
  const { bestLoser, exits } = rivals;
  return { bestLoser: bestLoser === null ? loser : betterOf(bestLoser, loser), exits };
}

/** Notes a card at which this origin's lineage has lost. */
export function withExit(rivals: Rivals | null, exit: string): Rivals | null {
  if (rivals === null || rivals.exits.includes(exit)) return rivals;
  return rivals.exits.length < MAX_EXITS ? { bestLoser: rivals.bestLoser, exits: [...rivals.exits, exit] } : null;
}

/** Whether the card's root is another origin than its account's number. Only there are defeats noted. */
export function isInSideLineage({ account, lineage }: Card): boolean {
  return lineage.value !== null && lineage.value.root.card !== account.value?.card;
}

/** Where a lineage has lost, and its root. */
type Defeat = readonly [exit: string, root: string];

/**
 * Keeps each card's `Rivals`, and by them confines a change of rank to the places where it may change a winner.
 *
 * A better rank can only win where it has lost: against its account's number, and at its exits. A worse rank can only
 * lose to one that it has beaten, and need not be offered again while it still beats the best of those.
 */
export class Rivalry {
  /** The program lists these after the stages of accounts and lineages. */
  readonly stages: Stages<Card>;

  /** Runs at a card whose account, or whose rank within it, may be new. */
  private readonly review: Phase<Card, never> = {
    name: 'rivals.review',
    compute: (vertex) => {
      const { id, state } = vertex;
      const number = state.account.value!;
      if (competesAnew(state)) state.rivals = NO_RIVALS;
      // Its losses to the old number were not noted, so only offering its whole lineage again finds them.
      if (mayHaveOvertakenNumber(vertex)) this.lineage.outdated(vertex);
      if (number.card !== id && canCompete(state, number)) vertex.send(this.noteLoser, number.card, rankOf(vertex));
      // Its root may have been the number until now, so that the defeats here were never noted.
      if (state.predecessors.size > 1 && isInSideLineage(state)) this.lineage.requestOffers(vertex);
    },
  };

  private readonly tellLosers: Phase<Card, Defeat> = {
    name: 'rivals.tell-losers',
    compute: (vertex, defeats) => {
      if (!isInSideLineage(vertex.state)) return;
      const winner = vertex.state.lineage.value!.root.card;
      for (const [exit, root] of defeats) if (root !== winner) vertex.send(this.noteExit, root, [exit, winner]);
    },
  };

  private readonly noteExit: Phase<Card, readonly [exit: string, winner: string]> = {
    name: 'rivals.note-exit',
    compute: (vertex, defeats) => {
      for (const [exit, winner] of defeats) {
        vertex.state.rivals = withExit(vertex.state.rivals, exit);
        vertex.send(this.noteLoser, winner, rankOf(vertex));
      }
    },
  };

  private readonly noteLoser: Phase<Card, Rank> = {
    name: 'rivals.note-loser',
    combine: betterOf,
    compute: ({ state }, losers) => {
      for (const loser of losers) state.rivals = withLoser(state.rivals, loser);
    },
  };

  /** Runs at an exit of the root that sent it. If the offer loses again, the exit is noted again. */
  private readonly offerAgain: Phase<Card, string> = {
    name: 'rivals.offer-again',
    compute: (vertex, roots) => {
      const { account, lineage, beforeEpoch } = vertex.state;
      // The exit has been erased since it was noted, and this message must not make it anew.
      if (account.value === null) vertex.state.isErased = true;
      if (lineage.value === null) return;
      const root = lineage.value.root.card;
      // Where the card was taken from a sender, any of its predecessors may be in that sender's lineage.
      if (roots.some((sender) => sender !== root) || root !== beforeEpoch?.lineage?.root.card) {
        this.lineage.requestOffers(vertex);
      }
      if (roots.includes(root)) for (const to of otherSuccessors(vertex)) this.lineage.connected(vertex, to);
    },
  };

  constructor(
    private readonly account: BestOffer<Card, Rank>,
    private readonly lineage: BestOffer<Card, Lineage>,
  ) {
    this.stages = [[this.review, this.tellLosers, this.noteExit, this.noteLoser, this.offerAgain]];
  }

  accountChanged(vertex: CardVertex): void {
    const { id, state } = vertex;
    const number = state.account.value;
    if (number === null) return;
    // The usual case, which needs no review: an origin is its own account's number, and is new or was that before.
    if (number.card === id && number.isOrigin && (state.beforeEpoch?.account ?? id) === id) return;
    if (canCompete(state, number) || state.predecessors.size > 1) vertex.wake(this.review);
  }

  becameOrigin(vertex: CardVertex): void {
    vertex.wake(this.review);
  }

  /** Reports that the lineage of `root` has lost this card, or its offer for it, at that exit. */
  defeated(vertex: CardVertex, root: Rank, exit: string): void {
    const { id, state } = vertex;
    if (state.predecessors.size > 1 && isInSideLineage(state) && root.card !== state.lineage.value!.root.card) {
      vertex.send(this.tellLosers, id, [exit, root.card]);
    }
  }

  /** Reports that a stored card's `since` has changed from `previous`. Call it before its predecessors change. */
  sinceChanged(vertex: CardVertex, previous: number | null): void {
    if (!canCompete(vertex.state, vertex.state.account.value!)) return;
    if (isEarlier(vertex.state.since, previous)) this.rankImproved(vertex);
    else this.rankWorsened(vertex);
  }

  private rankImproved(vertex: CardVertex): void {
    const { id, state } = vertex;
    if (state.account.value!.card === id) return;
    this.account.reconsider(vertex);
    vertex.wake(this.review);
    if (state.predecessors.size > 0) return;
    if (state.rivals === null) return this.offerAnew(vertex);
    for (const exit of state.rivals.exits) vertex.send(this.offerAgain, exit, id);
    state.rivals = { bestLoser: state.rivals.bestLoser, exits: NONE };
  }

  private rankWorsened(vertex: CardVertex): void {
    const { rivals } = vertex.state;
    const isSafe = rivals !== null && (rivals.bestLoser === null || compareRanks(rankOf(vertex), rivals.bestLoser) < 0);
    if (!isSafe) this.offerAnew(vertex);
  }

  /** Takes back all that the card has won, so that each contest is held again, and noted. */
  private offerAnew(vertex: CardVertex): void {
    const { id, state } = vertex;
    state.rivals = NO_RIVALS;
    if (state.account.value!.card === id) this.account.outdated(vertex);
    if (state.predecessors.size === 0) this.lineage.outdated(vertex);
  }
}

/** Whether all the card's contests are from this epoch: it is new, or has another account, or became or ceased to be an origin. */
function competesAnew({ beforeEpoch, account, predecessors }: Card): boolean {
  const wasOrigin = beforeEpoch?.lineage?.level === 1;
  return beforeEpoch?.account !== account.value!.card || wasOrigin !== (predecessors.size === 0);
}

function mayHaveOvertakenNumber({ id, state }: CardVertex): boolean {
  const { beforeEpoch, since, account, predecessors } = state;
  if (beforeEpoch === null || predecessors.size > 0 || !isEarlier(since, beforeEpoch.since)) return false;
  return beforeEpoch.account !== id && beforeEpoch.account !== account.value!.card;
}

function isEarlier(a: Rank['since'], b: Rank['since']): boolean {
  return (a ?? Infinity) < (b ?? Infinity);
}

/** Of two ranks of one card, which compare as equal, it takes the earlier `since`. */
function betterOf(a: Rank, b: Rank): Rank {
  return (compareRanks(a, b) || Number(isEarlier(b.since, a.since))) > 0 ? b : a;
}

/** Only origins compete for an account's number, unless it has none. */
export function canCompete({ predecessors }: Card, number: Rank): boolean {
  return predecessors.size === 0 || !number.isOrigin;
}
