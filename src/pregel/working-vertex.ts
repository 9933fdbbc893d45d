import type { Recipient } from './mailbox.js';
import type { MessageRouter } from './message-router.js';
import type { Aggregator, Codec, Phase, RankedPhase, SettledVertex, Vertex } from './program.js';
import { pageKey, type Pages, type Storage, type Write } from './storage.js';

/** What the vertices of one epoch share. */
export interface EpochContext<State> {
  readonly codec: Codec<State>;
  readonly storage: Storage;
  readonly router: MessageRouter<State, WorkingVertex<State>>;
  readonly writes: Write[];
  readonly stats: { supersteps: number; messages: number; pageReads: number };
}

/** A vertex in memory during an epoch. Each epoch decodes its own copy, so an abandoned epoch leaves no trace. */
export class WorkingVertex<State> implements Vertex<State>, SettledVertex<State>, Pages, Recipient {
  inbox: unknown[] | undefined;
  isRequested = false;
  state!: State;
  private stored: string | undefined;

  constructor(
    readonly id: string,
    private readonly epoch: EpochContext<State>,
  ) {}

  get superstep(): number {
    return this.epoch.stats.supersteps;
  }

  load(stored: string | undefined): void {
    this.stored = stored;
    this.state = this.previous() ?? this.epoch.codec.create(this.id, this);
  }

  /** Adds what changed to the epoch's writes, and says whether anything did. */
  save(): boolean {
    const { codec, writes } = this.epoch;
    const writeCount = writes.length;
    const value = codec.encode(this.state, this.id);
    if (value !== this.stored) writes.push({ key: this.id, value });
    return writes.length > writeCount;
  }

  previous(): State | undefined {
    return this.stored === undefined ? undefined : this.epoch.codec.decode(this.stored, this.id, this);
  }

  send<Message>(phase: Phase<State, Message>, target: string, message: Message): void {
    const { router, stats } = this.epoch;
    stats.messages++;
    if (target === this.id) router.mailboxOf(phase).add(this, message);
    else router.send(phase, target, message);
  }

  wake(phase: Phase<State, never>): void {
    this.epoch.router.mailboxOf(phase).add(this);
  }

  defer<Priority>(phase: RankedPhase<State, Priority>, priority: Priority): void {
    this.epoch.router.mailboxOf(phase).defer(this, priority);
  }

  aggregate<Value>(aggregator: Aggregator<Value>, value: Value): void {
    this.epoch.router.aggregates.contribute(aggregator, value);
  }

  aggregated<Value>(aggregator: Aggregator<Value>): Value {
    return this.epoch.router.aggregates.total(aggregator);
  }

  readPage(name: string): string | undefined {
    this.epoch.stats.pageReads++;
    return this.epoch.storage.read(pageKey(this.id, name));
  }

  writePage(name: string, value: string | undefined): void {
    this.epoch.writes.push({ key: pageKey(this.id, name), value });
  }
}
