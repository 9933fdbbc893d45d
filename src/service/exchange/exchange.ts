import type { Frame, Peers } from '../../pregel/peers.js';
import type { Decision, LoggedWriteSet } from '../commit/changelog.js';
import type { Attempt } from '../context.js';
import { RetriableError } from '../errors.js';
import { frameRecords, Inbox } from './frames.js';
import { OffsetOutOfRange, type Appender, type Position, type Reader, type PartitionRecords } from '../ports.js';
import { positionAt } from '../positions.js';
import { isWriteSetStep, type WriteSet } from '../commit/write-set.js';
import { logWriteSets } from '../commit/write-set-log.js';

/** The message that workers send at each step of the protocol, in the order of the steps. */
interface Messages {
  /** All to all: I have fenced the earlier owners of these partitions, and was a member after that. */
  announce: readonly number[];
  /** Leader to all. */
  'recovery-point': RecoveryPoint;
  /** All to all: I have recovered, and these are my input offsets. */
  ready: readonly Position[];

  /** All to all: the Pregel messages of one superstep. */
  [superstep: number]: Frame;
  /** Follower to leader: my write sets are logged. */
  prepared: Prepared;
  /** Leader to all: I have committed the decision, so commit your write sets. */
  decided: null;
  /** All to all: I have committed the epoch, and these are my new input offsets. */
  committed: readonly Position[];
}

export interface RecoveryPoint {
  /** The last epoch that was decided. */
  readonly epoch: number;
  readonly decision: Decision | null;
  /** On a first start, the ends of what the leader has just written to every partition of the changelog. */
  readonly initialized: readonly Position[];
}

export interface Prepared {
  readonly writeSets: readonly LoggedWriteSet[];
  /** The offsets before which the sender no longer needs the exchange, once all have committed the epoch. */
  readonly consumed: readonly Position[];
}

type Step = keyof Messages;

export const LEADER = 0;

/** Steps with no time-out, since they wait for a restore of any length. A stalled restore times out by itself. */
const UNTIMED: readonly Step[] = ['recovery-point', 'ready'];

/** Carries messages between workers. Each reads the exchange partition numbered like its lowest graph partition. */
export class Exchange {
  /** Empty for a lone worker, which therefore sends and reads nothing. */
  readonly others: readonly number[];
  private readonly inbox: Inbox;
  private appender: Appender | undefined;
  private epoch = 0;
  private read: Position;

  constructor(
    private readonly attempt: Attempt,
    logStarts: readonly Position[],
  ) {
    const { assignment, self, partitions, scope, kafka } = attempt;
    this.others = [...assignment.workers.keys()].filter((worker) => worker !== self);
    // A worker with one partition reads the one to which it logs its write sets.
    this.inbox = new Inbox(assignment.attempt, isWriteSetStep);
    this.read = logStarts[partitions[0]!]!;
    if (this.others.length > 0) scope.spawn(this.listen(scope.own(kafka.openReader([this.read]))));
  }

  /** How far this worker has read its own partition. */
  get position(): Position {
    return this.read;
  }

  /** Whether another worker has begun the epoch. */
  get isEpochBegun(): boolean {
    return this.others.some((sender) => this.inbox.has({ epoch: this.epoch, step: 0, sender }));
  }

  get peers(): Peers {
    const { self, assignment } = this.attempt;
    return {
      self,
      workerCount: assignment.workers.length,
      owners: assignment.owners,
      exchange: async (superstep, frames) => {
        const [received] = await Promise.all([this.receive(superstep), this.send(superstep, frames)]);
        return new Map(this.others.map((worker, at) => [worker, received[at]!]));
      },
    };
  }

  beginEpoch(epoch: number): void {
    this.inbox.forgetBefore((this.epoch = epoch));
  }

  /** Sends a message to all other workers, and waits for theirs. */
  async barrier<At extends Step>(step: At, message: Messages[At]): Promise<Messages[At][]> {
    const [received] = await Promise.all([this.receive(step), this.tell(step, message)]);
    return received;
  }

  tell<At extends Step>(step: At, message: Messages[At], receivers = this.others): Promise<void> {
    return this.send(step, new Map(receivers.map((worker) => [worker, message])));
  }

  async receive<At extends Step>(step: At, senders = this.others): Promise<Messages[At][]> {
    if (senders.length === 0) return [];
    const { scope, stallTimeoutMs } = this.attempt;
    const labels = senders.map((sender) => ({ epoch: this.epoch, step, sender }));
    const awaited = `the other workers at step ${step} of epoch ${this.epoch}`;
    const cancel = UNTIMED.includes(step) ? undefined : scope.deadline(stallTimeoutMs, awaited);
    await scope.until(() => labels.every((label) => this.inbox.has(label))).finally(cancel);
    return labels.map((label) => JSON.parse(this.inbox.take(label)!.toString()) as Messages[At]);
  }

  /** Logs write sets to outlive this worker. They go to its highest partition, which as a rule nobody reads. */
  async logWriteSets(writeSets: readonly WriteSet[]): Promise<Prepared> {
    const place = { topic: this.attempt.job.topics.exchange, partition: this.attempt.partitions.at(-1)! };
    const logged = await logWriteSets(this.attempt, this.epoch, writeSets, place, (writes) => this.append(writes));
    return { writeSets: logged, consumed: [this.read, ...logged.map(({ end }) => positionAt(place, end))] };
  }

  private async send<At extends Step>(step: At, messages: ReadonlyMap<number, Messages[At]>): Promise<void> {
    const { job, assignment, self, layout, monitor } = this.attempt;
    const label = { epoch: this.epoch, step, sender: self };
    await this.append(
      Array.from(messages, ([worker, message]) => {
        const body = Buffer.from(JSON.stringify(message));
        monitor.sent.frames++;
        monitor.sent.frameBytes += body.length;
        const records = frameRecords(assignment.attempt, label, body, layout.chunkBytes);
        return { topic: job.topics.exchange, partition: assignment.workers[worker]!.partitions[0]!, records };
      }),
    );
  }

  private async append(writes: readonly PartitionRecords[]): Promise<number[][]> {
    if (writes.length === 0) return [];
    const { scope, kafka } = this.attempt;
    scope.signal.throwIfAborted();
    return (this.appender ??= scope.own(kafka.openAppender())).append(writes);
  }

  private async listen(reader: Reader): Promise<void> {
    const { scope } = this.attempt;
    try {
      while (!scope.signal.aborted) {
        for (const fetched of await reader.poll(scope.signal)) {
          for (const record of fetched.records) this.inbox.add(record);
          this.read = positionAt(fetched, fetched.nextOffset);
        }
        scope.notify();
      }
    } catch (cause) {
      if (!(cause instanceof OffsetOutOfRange)) throw cause;
      throw new RetriableError('exchange_trimmed', 'The leader of another attempt has trimmed the exchange.', {
        cause,
      });
    }
  }
}
