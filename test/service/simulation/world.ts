// Virtual time, and processes that can crash or freeze. One seed decides the order of all that happens.
import { setImmediate } from 'node:timers/promises';
import TinyQueue from 'tinyqueue';
import { seededRandom } from '../../support/random.js';

export class World {
  nowMs = 0;
  readonly random;
  readonly trace: string[] = [];
  private readonly agenda = new TinyQueue([], (a, b) => a.atMs - b.atMs || a.number - b.number);
  private readonly slowShare: number;
  private planned = 0;

  constructor(seed: number) {
    this.random = seededRandom(seed);
    this.slowShare = this.random.pick([0, 0.002, 0.02]);
  }

  after(delayMs: number, call: () => void) {
    const event = { atMs: this.nowMs + delayMs, number: this.planned++, call };
    this.agenda.push(event);
    return () => void (event.call = undefined);
  }

  /** Of one way through the network, or to the disk. */
  latencyMs() {
    return this.random.chance(this.slowShare) ? this.random.below(4000) : this.random.below(5);
  }

  note(line: string) {
    this.trace.push(`${this.nowMs} ${line}`);
  }

  /** Runs until nothing is due within `quietMs`, or throws if that takes more than `maxEvents`. */
  async settle(quietMs: number, maxEvents: number) {
    await setImmediate();
    for (let count = 0; this.agenda.peek()?.atMs < this.nowMs + quietMs; count++) {
      if (count === maxEvents) throw new Error('The workers never come to rest');
      const { atMs, call } = this.agenda.pop();
      if (call === undefined) continue;
      this.nowMs = atMs;
      // All that a process awaits comes from the agenda, so one turn of the event loop lets it run as far as it can.
      if (call() === WOKE_PROCESS) await setImmediate();
    }
  }
}

const WOKE_PROCESS = Symbol();

export class Process {
  isAlive = true;
  frozenUntilMs = 0;
  /** Called when it falls silent, with how long that will last. */
  onSilence: (forMs: number) => void = () => undefined;
  private nonces = 0;

  constructor(
    readonly world: World,
    readonly name: string,
    /** Called before and after each step. It may crash or freeze the process, and says whether the step is to fail. */
    readonly reach: (process: Process, point: string) => boolean,
  ) {}

  readonly clock = {
    nowMs: () => this.world.nowMs,
    nonce: () => `${this.name}.${this.nonces++}`,
    after: (delayMs: number, call: () => void) => this.after(delayMs, call),
  };

  /** Runs code of this process: never if it has crashed, and later if it is frozen. */
  after(delayMs: number, call: () => void) {
    const { world } = this;
    const run = () => {
      if (!this.isAlive) return;
      if (world.nowMs < this.frozenUntilMs) return (cancel = world.after(this.frozenUntilMs - world.nowMs, run));
      call();
      return WOKE_PROCESS;
    };
    let cancel = world.after(delayMs, run);
    return () => cancel();
  }

  crash() {
    this.isAlive = false;
    this.onSilence(Infinity);
  }

  freeze(forMs: number) {
    this.frozenUntilMs = this.world.nowMs + forMs;
    this.onSilence(forMs);
  }
}
