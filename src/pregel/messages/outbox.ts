import type { Frame, Mail, RejectedInput } from '../peers.js';
import type { Phase } from '../program.js';
import { Backlog, groupSizeOf, heldMessagesOf } from '../spill/backlog.js';
import type { Scratch } from '../spill/scratch.js';

type Letter = readonly [phaseIndex: number, target: string, message: unknown];

/** Buffers what this worker sends to one other worker in a superstep, and combines messages before they travel. */
export class Outbox {
  readonly rejections: RejectedInput[] = [];
  private readonly mail: Mail[] = [];
  /** By phase: its part of `mail` and, if it has a combiner, the index of each target's message there. */
  private buffers: { mail: Mail; indexes: Map<string, number> }[] = [];
  /** How many more messages fit in the first frame. The others wait in the backlog. */
  private room: number;
  private backlog: Backlog<Letter> | undefined;
  private groups: Iterator<Letter[], void> | undefined;
  private lettersLeft = 0;

  constructor(private readonly scratch: Scratch | undefined) {
    this.room = heldMessagesOf(scratch);
  }

  /** Whether `take` has left messages for a further frame. */
  get hasMore(): boolean {
    return this.lettersLeft > 0;
  }

  add<State>(phaseIndex: number, { combine }: Phase<State, unknown>, target: string, message: unknown): void {
    if (this.room-- > 0) return this.hold(phaseIndex, target, message, combine);
    (this.backlog ??= new Backlog(this.scratch!)).push([phaseIndex, target, message]);
    this.lettersLeft++;
  }

  /** What goes in the next frame. Nothing may be added after the first. */
  take(): Pick<Frame, 'mail' | 'rejections'> {
    if (this.mail.length === 0 && this.hasMore) {
      const letters = (this.groups ??= this.backlog!.groups(groupSizeOf(this.scratch))).next().value as Letter[];
      this.lettersLeft -= letters.length;
      for (const [phaseIndex, target, message] of letters) this.hold(phaseIndex, target, message);
    }
    this.buffers = [];
    return { mail: this.mail.splice(0), rejections: this.rejections.splice(0) };
  }

  private hold(
    phaseIndex: number,
    target: string,
    message: unknown,
    combine?: Phase<unknown, unknown>['combine'],
  ): void {
    const buffer = (this.buffers[phaseIndex] ??= { mail: [phaseIndex, [], []], indexes: new Map<string, number>() });
    const [, targets, messages] = buffer.mail;
    if (targets.length === 0) this.mail.push(buffer.mail);
    if (combine !== undefined) {
      const index = buffer.indexes.get(target);
      if (index !== undefined) {
        messages[index] = combine(messages[index], message, target);
        return;
      }
      buffer.indexes.set(target, targets.length);
    }
    targets.push(target);
    messages.push(message);
  }
}
