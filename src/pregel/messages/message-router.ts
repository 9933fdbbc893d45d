import { Aggregates } from './aggregates.js';
import { Diffusion } from '../diffusion.js';
import { DiffusionMailbox } from './flow.js';
import { CombiningMailbox, ListMailbox, numbersOf, type Mailbox, type Numbering } from './mailbox.js';
import { Outbox } from './outbox.js';
import { partitionOf, type Placement } from '../partition.js';
import type { Frame, Peers, RejectedInput } from '../peers.js';
import type { Aggregator, Neighbours, Phase, Stages } from '../program.js';
import type { Scratch } from '../spill/scratch.js';

/** Carries an epoch's messages to their vertices, here or on another worker, and says which stage is next. */
export class MessageRouter<State> {
  readonly aggregates: Aggregates;
  /** Those of this worker's inputs that a vertex rejected, wherever it lives. */
  readonly rejections: RejectedInput[] = [];
  readonly stages: Mailbox<State>[][];
  private readonly mailboxes: Mailbox<State>[];
  private readonly phases: Phase<State, never>[];
  private readonly peers: Peers | undefined;
  private outboxesByWorker: Outbox[] = [];
  private firstStageSent = Infinity;
  private barriers = 0;

  /** The first stage takes the inputs. Its mailbox never spills, so that a vertex gets all of its inputs at once. */
  constructor(
    stages: Stages<State>,
    aggregators: readonly Aggregator<unknown>[],
    private readonly numbering: Numbering,
    { peers, observer }: { readonly peers?: Peers; readonly observer?: unknown },
    private readonly placement: Placement = partitionOf,
    private readonly scratch?: Scratch,
  ) {
    this.aggregates = new Aggregates(aggregators);
    this.peers = peers;
    this.phases = stages.flat();
    let phaseIndex = 0;
    const mailboxFor = (phase: Phase<State, unknown>, stage: number): Mailbox<State> => {
      // Other workers and an observer need to see each message.
      const canFlow = phase instanceof Diffusion && peers === undefined && observer === undefined;
      const Kind = canFlow ? DiffusionMailbox : phase.combine === undefined ? ListMailbox : CombiningMailbox;
      return new Kind(phase, phaseIndex++, stage, numbering, stage === 0 ? undefined : scratch);
    };
    this.stages = stages.map((phases, stage) => phases.map((phase) => mailboxFor(phase, stage)));
    this.mailboxes = this.stages.flat();
  }

  mailboxOf(phase: Phase<State, never>): Mailbox<State> {
    const mailbox = this.mailboxes[this.phases.indexOf(phase)];
    if (mailbox === undefined) throw new Error(`The program does not list the phase "${phase.name}"`);
    return mailbox;
  }

  send(phase: Phase<State, never>, target: string, message: unknown): void {
    const mailbox = this.mailboxOf(phase);
    const owner = this.otherOwnerOf(target);
    if (owner === undefined) {
      mailbox.post(target, message);
    } else {
      this.outboxOf(owner).add(mailbox.phaseIndex, mailbox.phase, target, message);
      this.firstStageSent = Math.min(this.firstStageSent, mailbox.stage);
    }
  }

  sendToAll(phase: Phase<State, never>, targets: Neighbours, message: unknown): void {
    if (this.peers !== undefined) return targets.keys().forEach((target) => this.send(phase, target, message));
    this.mailboxOf(phase).addToAll(numbersOf(targets, this.numbering), message);
  }

  /** The worker that owns a vertex; undefined if that is this one. */
  otherOwnerOf(id: string): number | undefined {
    const { peers } = this;
    const owner = peers?.owners[this.placement(id, peers.owners.length)];
    return owner === peers?.self ? undefined : owner;
  }

  reject(worker: number, rejection: RejectedInput): void {
    const isOwn = this.peers === undefined || worker === this.peers.self;
    (isOwn ? this : this.outboxOf(worker)).rejections.push(rejection);
  }

  /** Has the mailboxes let go of all vertex numbers. */
  spill(): void {
    for (const mailbox of this.mailboxes) mailbox.spill();
  }

  /** The barrier before a superstep. Gives the first stage with work on any worker, or undefined to halt. */
  nextStage(): number | undefined | Promise<number | undefined> {
    const ownStage = this.mailboxes.find((mailbox) => mailbox.hasWork)?.stage;
    if (this.peers !== undefined) return this.exchange(this.peers, ownStage ?? Infinity);
    this.aggregates.reduce();
    return ownStage;
  }

  /** Passes the barrier once, or as often as it takes to carry the largest outbox a frame at a time. */
  private async exchange(peers: Peers, ownStage: number): Promise<number | undefined> {
    const stage = Math.min(ownStage, this.firstStageSent);
    this.firstStageSent = Infinity;
    for (;;) {
      const { frames, hasMore } = this.takeFrames(peers, stage);
      const received = await peers.exchange(this.barriers++, frames);
      const all = Array.from({ length: peers.workerCount }, (_, worker) => {
        if (worker === peers.self) return { nextStage: stage, aggregates: this.aggregates.partials, hasMore };
        const frame = received.get(worker);
        if (frame === undefined) throw new Error(`The barrier passed without a frame from worker ${worker}`);
        this.receive(frame);
        return frame;
      });
      if (all.some((frame) => frame.hasMore)) continue;
      this.outboxesByWorker = [];
      this.aggregates.reduce(all.map(({ aggregates }) => aggregates));
      const next = Math.min(...all.map(({ nextStage }) => nextStage ?? Infinity));
      return next === Infinity ? undefined : next;
    }
  }

  private takeFrames(peers: Peers, stage: number): { frames: Map<number, Frame>; hasMore: true | undefined } {
    const others = Array.from({ length: peers.workerCount }, (_, worker) => worker).filter((at) => at !== peers.self);
    const contents = others.map((worker) => this.outboxOf(worker).take());
    const hasMore = others.some((worker) => this.outboxOf(worker).hasMore) || undefined;
    const common = { nextStage: stage === Infinity ? null : stage, aggregates: this.aggregates.partials, hasMore };
    return { frames: new Map(others.map((worker, at) => [worker, { ...common, ...contents[at]! }])), hasMore };
  }

  private receive(frame: Frame): void {
    for (const rejection of frame.rejections) this.rejections.push(rejection);
    for (const [phaseIndex, targets, messages] of frame.mail) {
      const mailbox = this.mailboxes[phaseIndex]!;
      targets.forEach((target, at) => mailbox.post(target, messages[at]));
    }
  }

  private outboxOf(worker: number): Outbox {
    return (this.outboxesByWorker[worker] ??= new Outbox(this.scratch));
  }
}
