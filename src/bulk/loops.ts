import type { Member } from './members.js';

interface Visit {
  readonly member: Member;
  readonly order: number;
  /** The lowest order among the unfinished cards that this one is known to reach. */
  lowLink: number;
  nextSuccessor: number;
  isFinished: boolean;
}

/** Marks the cards that lie on a loop through other cards. It is Tarjan's algorithm, with a stack in place of recursion. */
export function markLoops(members: readonly Member[]): void {
  const visits = new Map<Member, Visit>();
  const path: Visit[] = [];
  const unfinished: Visit[] = [];
  const enter = (member: Member): void => {
    const visit = { member, order: visits.size, lowLink: visits.size, nextSuccessor: 0, isFinished: false };
    visits.set(member, visit);
    path.push(visit);
    unfinished.push(visit);
  };
  const leave = (visit: Visit): void => {
    path.pop();
    const caller = path.at(-1);
    if (caller !== undefined) caller.lowLink = Math.min(caller.lowLink, visit.lowLink);
    if (visit.lowLink < visit.order) return;
    const component = unfinished.splice(unfinished.lastIndexOf(visit));
    for (const each of component) {
      each.isFinished = true;
      each.member.state.isOnLoop = component.length > 1;
    }
  };

  for (const start of members) {
    if (!visits.has(start)) enter(start);
    for (let visit = path.at(-1); visit !== undefined; visit = path.at(-1)) {
      const successor = visit.member.successors[visit.nextSuccessor++];
      const seen = successor && visits.get(successor);
      if (successor === undefined) leave(visit);
      else if (seen === undefined) enter(successor);
      else if (!seen.isFinished) visit.lowLink = Math.min(visit.lowLink, seen.order);
    }
  }
}
