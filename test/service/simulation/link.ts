import { KafkaError } from '../../../src/service/ports.js';
import type { Process } from './world.js';

/** One handle's connection to the brokers. A request that was sent takes effect whatever becomes of its sender. */
export class Link {
  private isClosed = false;
  private readonly pending = new Set<(error: unknown) => void>();

  constructor(private readonly process: Process) {}

  /** Rejects with `closed` if the link is closed first. */
  wait<Result>(start: (resolve: (result: Result) => void, reject: (error: unknown) => void) => void): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const settle = (how) => (outcome) => {
        this.pending.delete(reject);
        how(outcome);
      };
      this.pending.add(reject);
      if (this.isClosed) this.close();
      else start(settle(resolve), settle(reject));
    });
  }

  /** A call that is made to fail rejects with `failure`, while its request is lost or is still on its way. */
  call<Result>(step: string, effect: () => Result, failure = 'broker_unreachable'): Promise<Result> {
    const { process } = this;
    const { world } = process;
    return this.wait((resolve, reject) => {
      const fail = () => reject(new KafkaError(failure, `No answer to ${step}.`));
      const arrive = () => {
        let answer;
        try {
          const result = effect();
          answer = () => resolve(result);
        } catch (error) {
          answer = () => reject(error);
        }
        process.after(world.latencyMs(), process.reach(process, `after ${step}`) ? fail : answer);
      };
      if (process.reach(process, `before ${step}`)) {
        process.after(0, fail);
        if (world.random.chance(0.5)) world.after(world.random.below(5000), arrive);
      } else if (process.isAlive) {
        world.after(Math.max(0, process.frozenUntilMs - world.nowMs) + world.latencyMs(), arrive);
      }
    });
  }

  close = async () => {
    this.isClosed = true;
    for (const reject of this.pending) reject(new KafkaError('closed', 'The handle was closed.'));
    this.pending.clear();
  };
}
