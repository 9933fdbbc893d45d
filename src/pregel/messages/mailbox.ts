import { Deferrals } from './deferrals.js';
import type { Neighbours, Phase, RankedPhase } from '../program.js';
import { prefetchAll } from '../prefetch.js';
import { withRoom } from '../typed-arrays.js';
import { Backlog, heldMessagesOf } from '../spill/backlog.js';
import type { Scratch } from '../spill/scratch.js';

/** Gives each vertex id a dense number, from 0. */
export interface Numbering {
  readonly size: number;
  numberOf(id: string): number;
  /** Replaces each id in the list by its number, and gives the list. */
  numberAll(targets: (string | number)[]): number[];
  /** The vertices, by number. It is a new list whenever the numbering starts afresh. */
  readonly named: readonly { readonly id: string; readonly entry?: number | undefined }[];
  /** Arrays that hold only zeros, for use by vertex number. They are lent, so that a small epoch makes no large one. */
  readonly spares: Int32Array[];
}

/** Gives an array by vertex number room for all vertices. In place of an empty one, it borrows a spare. */
export function forAllVertices(array: Int32Array, numbering: Numbering): Int32Array {
  return withRoom(array.length > 0 ? array : (numbering.spares.pop() ?? array), numbering.size);
}

export function numbersOf(neighbours: Neighbours, numbering: Numbering): readonly number[] {
  return (neighbours.numbers ??= numbering.numberAll(neighbours.keys()));
}

/** An epoch's counts so far. */
export interface Work {
  readonly supersteps: number;
  activations: number;
  messages: number;
}

/** What a mailbox held for one superstep. */
export interface Delivery<State> {
  readonly phase: Phase<State, unknown>;
  /** The vertices' numbers, in the order of their first message. */
  readonly recipients: number[];
  /** What those numbers stood for at the time. */
  readonly named: Numbering['named'];
  /** The messages that came before these, and did not fit in memory. */
  readonly backlog?: Backlog<Letter> | undefined;
  /** Whether it is one of the several that a backlog makes. */
  readonly isPart?: true;
  /** The messages of the recipient at this place. The list is made only when asked for, so that it is soon garbage. */
  readonly inboxAt: Inboxes;
  /** What is left to do once the recipients have run. It adds its own work to the counts. */
  readonly finish?: (work: Work) => void;
}

/** A message with the id of its target. One without a message only wakes the target. */
export type Letter = readonly [target: string, message?: unknown];

type Inboxes = (place: number) => unknown[];

const NO_PLACES: Int32Array = new Int32Array(0);
const PLACED_AT_ONCE = 256;
const PREFETCHED_MESSAGES = 256;

/** The messages and wake-ups that wait for one phase on this worker. It knows vertices by their numbers. */
export abstract class Mailbox<State> {
  private recipients: number[] = [];
  /** By vertex number, its place among the recipients plus one, or 0. */
  private places = NO_PLACES;
  private deferrals: Deferrals<unknown> | undefined;
  private backlog: Backlog<Letter> | undefined;
  /** How many more messages `post` may keep in memory. */
  private room: number;

  constructor(
    readonly phase: Phase<State, unknown>,
    readonly phaseIndex: number,
    readonly stage: number,
    protected readonly numbering: Numbering,
    private readonly scratch?: Scratch,
  ) {
    this.room = heldMessagesOf(scratch);
  }

  get hasWork(): boolean {
    return !this.isEmpty || this.backlog !== undefined || (this.deferrals !== undefined && this.deferrals.size > 0);
  }

  /** Takes the target's id or number. An undefined message only wakes it. */
  abstract add(target: string | number, message: unknown): void;

  /** Adds a message by its target's id. Once the mailbox is full, it goes to the backlog, and the id needs no number. */
  post(target: string, message: unknown): void {
    if (this.room-- > 0) return this.add(target, message);
    if (this.backlog === undefined) this.spill();
    this.backlog!.push([target, message]);
  }

  addToAll(targets: readonly number[], message: unknown): void {
    for (let at = 0; at < targets.length; at++) this.add(targets[at]!, message);
  }

  wake(target: string | number): void {
    this.add(target, undefined);
  }

  defer(target: number, priority: unknown): void {
    const phase = this.phase as Phase<State, never> as RankedPhase<State, unknown>;
    (this.deferrals ??= new Deferrals((a, b) => phase.compare(a, b))).set(this.numbering.named[target]!.id, priority);
  }

  /** Empties the mailbox. */
  deliver(): Delivery<State> {
    this.deferrals?.takeBest().forEach((target) => this.wake(target));
    const delivery = this.takeHeld();
    this.backlog = undefined;
    this.room = heldMessagesOf(this.scratch);
    return delivery;
  }

  /** Moves what is in memory to the backlog, so that the mailbox holds no vertex's number. */
  spill(): void {
    if (this.isEmpty && this.room >= 0) return;
    const { recipients, named, inboxAt } = this.takeHeld();
    const backlog = (this.backlog ??= new Backlog(this.scratch!));
    this.room = 0;
    recipients.forEach((number, place) => {
      const [{ id, entry }, inbox] = [named[number]!, inboxAt(place)];
      if (inbox.length === 0 && backlog.isFirstWake(entry)) backlog.push([id]);
      for (const message of inbox) backlog.push([id, message]);
    });
  }

  private takeHeld(): Delivery<State> {
    this.flush();
    const { phase, recipients, places, backlog } = this;
    this.recipients = [];
    for (let at = 0; at < recipients.length; at++) places[recipients[at]!] = 0;
    if (places !== NO_PLACES) this.numbering.spares.push(places);
    this.places = NO_PLACES;
    return { phase, recipients, named: this.numbering.named, backlog, inboxAt: this.takeInboxes() };
  }

  protected get isEmpty(): boolean {
    return this.recipients.length === 0;
  }

  /** Makes the vertex a recipient, and gives its place among them. */
  protected placeOf(target: number): number {
    if (target >= this.places.length) this.places = forAllVertices(this.places, this.numbering);
    return (this.places[target] ||= this.enlist(target)) - 1;
  }

  /** Gives a place to every target that `add` has taken. */
  protected flush(): void {}

  /** Adds an empty inbox, for a new recipient. */
  protected abstract openInbox(): void;

  protected abstract takeInboxes(): Inboxes;

  private enlist(target: number): number {
    this.openInbox();
    return this.recipients.push(target);
  }
}

/** Keeps every message, in one list for all recipients, and sorts that by recipient when it is delivered. */
export class ListMailbox<State> extends Mailbox<State> {
  private messages: unknown[] = [];
  /** By message, its recipient's place. */
  private addresses: number[] = [];
  /** By recipient, room for counting its messages. */
  private counts: number[] = [];
  /** The latest targets and their messages, which wait to be looked up together. */
  private unplaced: (string | number)[] = [];
  private unplacedMessages: unknown[] = [];

  add(target: string | number, message: unknown): void {
    this.unplacedMessages.push(message);
    if (this.unplaced.push(target) === PLACED_AT_ONCE) this.flush();
  }

  protected override get isEmpty(): boolean {
    return super.isEmpty && this.unplaced.length === 0;
  }

  protected override flush(): void {
    const { unplacedMessages, addresses, messages } = this;
    const targets = this.numbering.numberAll(this.unplaced);
    this.unplaced = [];
    this.unplacedMessages = [];
    for (let at = 0; at < targets.length; at++) {
      const place = this.placeOf(targets[at]!);
      if (unplacedMessages[at] === undefined) continue;
      addresses.push(place);
      messages.push(unplacedMessages[at]);
    }
  }

  protected openInbox(): void {
    this.counts.push(0);
  }

  /** A counting sort. Its loops are short, so the processor waits for the memory of many messages at once. */
  protected takeInboxes(): Inboxes {
    const { messages, addresses, counts: starts } = this;
    this.messages = [];
    this.addresses = [];
    this.counts = [];
    for (let at = 0; at < addresses.length; at++) starts[addresses[at]!]!++;
    for (let place = 1; place < starts.length; place++) starts[place]! += starts[place - 1]!;
    const sorted = messages.slice();
    for (let at = addresses.length - 1; at >= 0; at--) sorted[--starts[addresses[at]!]!] = messages[at];
    let prefetched = 0;
    return (place) => {
      const end = starts[place + 1] ?? sorted.length;
      if (end > prefetched) {
        const ahead = Math.min(end + PREFETCHED_MESSAGES, sorted.length);
        prefetchAll(sorted, prefetched, ahead);
        prefetched = ahead;
      }
      return sorted.slice(starts[place], end);
    };
  }
}

/** Combines messages as they are sent, and so keeps one for each recipient. */
export class CombiningMailbox<State> extends Mailbox<State> {
  private messages: unknown[] = [];

  add(target: string | number, message: unknown): void {
    const number = typeof target === 'string' ? this.numbering.numberOf(target) : target;
    const place = this.placeOf(number);
    if (message === undefined) return;
    const held = this.messages[place];
    this.messages[place] =
      held === undefined ? message : this.phase.combine!(held, message, this.numbering.named[number]!.id);
  }

  protected openInbox(): void {
    this.messages.push(undefined);
  }

  protected takeInboxes(): Inboxes {
    const { messages } = this;
    this.messages = [];
    return (place) => (messages[place] === undefined ? [] : [messages[place]]);
  }
}
