import { CombiningMailbox, ListMailbox, type Delivery, type Letter, type Mailbox, type Numbering } from './mailbox.js';
import { groupSizeOf } from '../spill/backlog.js';

/** Empties a stage's mailboxes at once, and gives what they held. Run each delivery before you ask for the next. */
export function deliveriesFrom<State>(
  mailboxes: readonly Mailbox<State>[],
  numbering: Numbering,
): Iterable<Delivery<State>> {
  const deliveries = mailboxes.map((mailbox) => mailbox.deliver());
  return deliveries.some(({ backlog }) => backlog !== undefined) ? withBacklogs(deliveries, numbering) : deliveries;
}

/**
 * The backlogs come first, in parts that fit in memory. They take turns, each with the same share of its messages: a
 * stage's phases tend to reach the same vertices in the same order, which then come back from disk once for all of them.
 */
function* withBacklogs<State>(
  deliveries: readonly Delivery<State>[],
  numbering: Numbering,
): Generator<Delivery<State>> {
  const behind = deliveries.flatMap(({ phase, backlog }) => (backlog === undefined ? [] : [{ phase, backlog }]));
  const letters = behind.reduce((sum, { backlog }) => sum + backlog.length, 0);
  const rounds = Math.ceil(letters / groupSizeOf(behind[0]!.backlog.scratch));
  const sources = behind.map(({ phase, backlog }) => ({
    sorter: new (phase.combine === undefined ? ListMailbox : CombiningMailbox)(phase, 0, 0, numbering),
    groups: backlog.groups(Math.ceil(backlog.length / rounds)),
  }));
  for (let round = 0; round < rounds; round++) {
    for (const { sorter, groups } of sources) {
      for (const letter of (groups.next().value ?? []) as Letter[]) {
        if (letter.length === 1) sorter.wake(letter[0]);
        else sorter.post(letter[0], letter[1]);
      }
      yield { ...sorter.deliver(), isPart: true };
    }
  }
  yield* deliveries;
}
