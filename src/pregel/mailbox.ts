import TinyQueue from 'tinyqueue';
import type { Phase, RankedPhase } from './program.js';

/** A vertex as a mailbox sees it. `inbox` collects its messages while they are grouped by vertex, sparing a Map. */
export interface Recipient {
  readonly id: string;
  inbox: unknown[] | undefined;
}

export interface Delivery<Target> {
  readonly recipients: Target[];
  readonly inboxes: unknown[][];
}

interface Deferral<Target> {
  readonly target: Target;
  readonly priority: unknown;
}

const NO_MESSAGES: unknown[] = [];

/** The messages and wake-ups that wait for one phase on this worker. Its cost does not grow with the graph. */
export class Mailbox<State, Target extends Recipient> {
  private targets: Target[] = [];
  private messages: unknown[] = [];
  private readonly latestDeferrals = new Map<Target, Deferral<Target>>();
  private deferrals: TinyQueue<Deferral<Target>> | undefined;

  constructor(
    readonly phase: Phase<State, unknown>,
    readonly phaseIndex: number,
    readonly stage: number,
  ) {}

  get hasWork(): boolean {
    return this.targets.length > 0 || this.latestDeferrals.size > 0;
  }

  /** Queues a message for a vertex. Without a message, the vertex is only woken. */
  add(target: Target, message?: unknown): void {
    this.targets.push(target);
    this.messages.push(message);
  }

  defer(target: Target, priority: unknown): void {
    const deferral = { target, priority };
    this.latestDeferrals.set(target, deferral);
    (this.deferrals ??= new TinyQueue<Deferral<Target>>([], (a, b) => this.compare(a, b))).push(deferral);
  }

  /** Empties the mailbox. Recipients come in the order of their first message. */
  deliver(): Delivery<Target> {
    if (this.deferrals !== undefined) this.releaseBest(this.deferrals);
    const { targets, messages, phase } = this;
    this.targets = [];
    this.messages = [];
    const recipients: Target[] = [];
    for (let at = 0; at < targets.length; at++) {
      const target = targets[at]!;
      const message = messages[at];
      if (target.inbox === undefined) {
        recipients.push(target);
        target.inbox = NO_MESSAGES;
      }
      if (message === undefined) continue;
      if (target.inbox === NO_MESSAGES) target.inbox = [message];
      else if (phase.combine !== undefined) target.inbox[0] = phase.combine(target.inbox[0], message, target.id);
      else target.inbox.push(message);
    }
    return { recipients, inboxes: recipients.map(takeInbox) };
  }

  private releaseBest(deferrals: TinyQueue<Deferral<Target>>): void {
    let best: Deferral<Target> | undefined;
    for (let next = deferrals.peek(); next !== undefined; deferrals.pop(), next = deferrals.peek()) {
      if (this.latestDeferrals.get(next.target) !== next) continue;
      if (best !== undefined && this.compare(best, next) !== 0) return;
      best = next;
      this.latestDeferrals.delete(next.target);
      this.add(next.target);
    }
  }

  private compare(a: Deferral<Target>, b: Deferral<Target>): number {
    return (this.phase as Phase<State, never> as RankedPhase<State, unknown>).compare(a.priority, b.priority);
  }
}

function takeInbox(recipient: Recipient): unknown[] {
  const inbox = recipient.inbox!;
  recipient.inbox = undefined;
  return inbox;
}
