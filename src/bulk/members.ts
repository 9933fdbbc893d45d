import { exists, newCard, NONE, otherSuccessors, type Card } from '../cards/card.js';
import { recordEvent } from '../cards/facts.js';
import { compareIds } from '../pregel/id-order.js';
import { pageKey, type Pages } from '../pregel/storage.js';
import type { IndexedEvent } from './event-rows.js';

export type WriteEntry = (key: string, text: string) => void;

/** A card whose whole account is in memory, so that it can point at its neighbours. */
export class Member implements Pages {
  readonly state: Card = newCard(this);
  /** Other cards only, in id order. */
  successors: readonly Member[] = NONE;
  predecessors: Member[] = [];
  /** The index of the last event of another card that made this one exist. */
  namedAtIndex = -1;
  isInAccount = false;

  constructor(
    readonly id: string,
    private readonly write: WriteEntry,
  ) {}

  readPage(): undefined {
    return undefined;
  }

  writePage(name: string, text: string | undefined): void {
    if (text !== undefined) this.write(pageKey(this.id, name), text);
  }
}

/** The cards of some whole groups. They take their events by the same rules as on the live path. */
export class Members {
  private readonly byId = new Map<string, Member>();

  constructor(private readonly write: WriteEntry) {}

  /** Each card's events must come in order. It throws a `Rejection` for one that the card cannot take. */
  apply(event: IndexedEvent): void {
    const { state } = this.member(event.card);
    const named = recordEvent(state, event);
    if (state.isErased) state.erasedAtIndex = event.index;
    if (named === null) return;
    const target = this.member(named);
    target.namedAtIndex = Math.max(target.namedAtIndex, event.index);
  }

  /** Once all events are in: the cards that transfers connect, for each account. Call it once. */
  *accounts(): Generator<Member[]> {
    this.link();
    for (const first of this.byId.values()) {
      if (first.isInAccount || !exists(first.state)) continue;
      const account = [first];
      const join = (member: Member): void => {
        if (!member.isInAccount) account.push(member);
        member.isInAccount = true;
      };
      first.isInAccount = true;
      for (const member of account) {
        member.successors.forEach(join);
        member.predecessors.forEach(join);
      }
      yield account;
    }
  }

  private link(): void {
    for (const member of this.byId.values()) {
      member.successors = otherSuccessors(member).map((id) => this.byId.get(id)!);
      for (const successor of member.successors) {
        // Most cards have one predecessor, and a first `push` would make room for seventeen.
        if (successor.predecessors.length === 0) successor.predecessors = [member];
        else successor.predecessors.push(member);
      }
    }
    for (const { state, predecessors, namedAtIndex } of this.byId.values()) {
      state.isErased &&= namedAtIndex < state.erasedAtIndex;
      // Sorted, so that the stored text does not depend on which thread came first.
      if (predecessors.length > 1) predecessors.sort((a, b) => compareIds(a.id, b.id));
      for (const { id } of predecessors) state.predecessors.set(id, 0);
    }
  }

  private member(id: string): Member {
    let member = this.byId.get(id);
    if (member === undefined) this.byId.set(id, (member = new Member(id, this.write)));
    return member;
  }
}
