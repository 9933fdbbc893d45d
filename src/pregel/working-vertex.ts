import type { MessageRouter } from './messages/message-router.js';
import type { Aggregator, Codec, Neighbours, Phase, RankedPhase, SettledVertex, Vertex } from './program.js';
import type { Spool } from './spill/spool.js';
import type { Suspended } from './spill/suspended-vertices.js';
import { pageKey, type Pages, type Storage, type Write } from './storage.js';

/** What the vertices of one epoch share. */
export interface EpochContext<State> {
  readonly storage: Storage;
  readonly router: MessageRouter<State>;
  readonly writes: Spool<Write>;
  /** What the vertex that has just run has yet to send. Each takes a turn. */
  readonly sendings: (() => void)[];
  readonly stats: { supersteps: number; messages: number; vertexReads: number; pageReads: number };
}

/** What the vertices of one table share, through all the epochs that use it. */
export interface TableContext<State> {
  readonly codec: Codec<State>;
  /** The epoch that is under way. */
  readonly epoch: EpochContext<State>;
  /** The length of all the text that the vertices have read or written. */
  characters: number;
}

/** About what a write takes on the heap, besides its text. */
const WRITE_BYTES = 100;

const SENDS_PER_TURN = 8192;

/** A vertex in memory. It is first only named, then read as text, and decoded when it has to run. */
export class WorkingVertex<State> implements Vertex<State>, SettledVertex<State>, Pages {
  /** Undefined while the vertex is not decoded. */
  state = undefined as State;
  /** Whether this epoch has had it run, or is about to. */
  isTouched = false;
  /** Its place among the suspended vertices, if this epoch has put it aside before. */
  entry: number | undefined = undefined;
  /** Its text in the storage: undefined if it has none, and null until that has been read. */
  private stored: string | undefined | null = null;

  constructor(
    readonly id: string,
    readonly number: number,
    private readonly table: TableContext<State>,
  ) {}

  get superstep(): number {
    return this.epoch.stats.supersteps;
  }

  get isRead(): boolean {
    return this.stored !== null;
  }

  private get epoch(): EpochContext<State> {
    return this.table.epoch;
  }

  setStored(text: string | undefined): void {
    this.table.characters += (text?.length ?? 0) - (this.stored?.length ?? 0);
    this.stored = text;
  }

  /** Decodes the vertex, unless it is decoded already. It must have been read. */
  takeUp(): void {
    this.state ??= this.previous() ?? this.table.codec.create(this.id, this);
  }

  /** Gives up the state, in the form that `resume` takes. */
  suspend(): Omit<Suspended, 'entry'> & Pick<this, 'entry'> {
    const { entry, id, stored } = this;
    const state = this.table.codec.suspension!.suspend(this.state);
    this.state = undefined as State;
    this.stored = null;
    return { entry, id, stored: stored ?? undefined, state };
  }

  resume({ entry, stored, state }: Suspended): void {
    this.entry = entry;
    this.setStored(stored);
    this.takeUp();
    this.table.characters += state.length;
    this.state = this.table.codec.suspension!.resume(state, this.state);
  }

  previous(): State | undefined {
    return typeof this.stored === 'string' ? this.table.codec.decode(this.stored, this.id, this) : undefined;
  }

  /** Ends the vertex's epoch: adds what changed to the writes, and has that published. */
  save(publish: (vertex: SettledVertex<State>, text: string | undefined) => void): void {
    const { codec, epoch } = this.table;
    const writeCount = epoch.writes.length;
    const value = codec.encode(this.state, this.id);
    const isChanged = value !== this.stored;
    if (isChanged) this.write(this.id, value);
    if (epoch.writes.length > writeCount) publish(this, value);

    if (isChanged) this.setStored(value);
    this.isTouched = false;
    if (value !== undefined && codec.carryOver !== undefined) codec.carryOver(this.state);
    else this.state = undefined as State;
  }

  send<Message>(phase: Phase<State, Message>, target: string, message: Message): void {
    const { router, stats } = this.epoch;
    stats.messages++;
    if (target === this.id) router.mailboxOf(phase).add(this.number, message);
    else router.send(phase, target, message);
  }

  sendToAll<Message>(phase: Phase<State, Message>, targets: Neighbours, message: Message): void {
    const { router, stats } = this.epoch;
    stats.messages += targets.size;
    router.sendToAll(phase, targets, message);
  }

  sendToEach<Message>(
    phase: Phase<State, Message>,
    targets: readonly string[],
    messageFor: (target: string) => Message | undefined,
  ): void {
    if (targets.length > SENDS_PER_TURN) {
      for (let at = 0; at < targets.length; at += SENDS_PER_TURN)
        this.epoch.sendings.push(() => this.sendToEach(phase, targets.slice(at, at + SENDS_PER_TURN), messageFor));
      return;
    }
    for (const target of targets) {
      const message = messageFor(target);
      if (message !== undefined) this.send(phase, target, message);
    }
  }

  wake(phase: Phase<State, never>): void {
    this.epoch.router.mailboxOf(phase).wake(this.number);
  }

  defer<Priority>(phase: RankedPhase<State, Priority>, priority: Priority): void {
    this.epoch.router.mailboxOf(phase).defer(this.number, priority);
  }

  aggregate<Value>(aggregator: Aggregator<Value>, value: Value): void {
    this.epoch.router.aggregates.contribute(aggregator, value);
  }

  aggregated<Value>(aggregator: Aggregator<Value>): Value {
    return this.epoch.router.aggregates.total(aggregator);
  }

  readPage(name: string): string | undefined {
    this.epoch.stats.pageReads++;
    const text = this.epoch.storage.read(pageKey(this.id, name));
    this.table.characters += text?.length ?? 0;
    return text;
  }

  writePage(name: string, value: string | undefined): void {
    this.table.characters += value?.length ?? 0;
    this.write(pageKey(this.id, name), value);
  }

  private write(key: string, value: string | undefined): void {
    this.epoch.writes.push({ key, value }, WRITE_BYTES + (value?.length ?? 0));
  }
}
