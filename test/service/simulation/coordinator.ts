// The rules of a consumer group, as Kafka's coordinator for the classic protocol has them.
import { KafkaError } from '../../../src/service/ports.js';
import type { World } from './world.js';

const REBALANCE_TIMEOUT_MS = 60_000;

export const membershipEnded = () => new KafkaError('membership_ended', 'The group has moved on.');

export class Coordinator {
  private generation = 0;
  /** Each has a `request` while it waits in a rebalance. */
  private readonly members = new Map();
  private cancelRebalance: (() => void) | undefined;
  private loadedAtMs = 0;

  constructor(private readonly world: World) {}

  /** `answer` gets the generation and the assignment, and `end` is called when those no longer hold. */
  join(memberId: string, request, answer, end) {
    this.members.set(memberId, { request, answer, end });
    this.rebalance();
  }

  remove(memberId: string) {
    const member = this.members.get(memberId);
    if (member === undefined) return;
    this.members.delete(memberId);
    member.end();
    this.rebalance();
  }

  /** The group moves to another broker, which takes this long to load it. */
  move(loadingMs: number) {
    this.loadedAtMs = this.world.nowMs + loadingMs;
  }

  get loadingMs() {
    return Math.max(0, this.loadedAtMs - this.world.nowMs);
  }

  /** While it loads the group, a coordinator says yes to every heartbeat. */
  heartbeat(memberId: string, generation: number) {
    if (this.loadingMs > 0) return;
    this.checkGeneration({ memberId, generation });
    if (this.cancelRebalance) throw membershipEnded();
  }

  /** The check of a transaction's offsets. It passes in a rebalance too, until the next generation begins. */
  checkGeneration({ memberId, generation }) {
    if (!this.members.has(memberId) || generation !== this.generation) throw membershipEnded();
  }

  private rebalance() {
    const late = () => [...this.members].filter(([, { request }]) => request === undefined);
    if (late().length === 0) return this.assign();
    if (this.cancelRebalance) return;
    for (const [, member] of late()) member.end();
    this.cancelRebalance = this.world.after(REBALANCE_TIMEOUT_MS, () => late().forEach(([id]) => this.remove(id)));
  }

  private assign() {
    this.cancelRebalance?.();
    this.cancelRebalance = undefined;
    this.generation++;
    if (this.members.size === 0) return;
    const applicants = Array.from(this.members, ([memberId, { request }]) => ({ memberId, ...request }));
    const assignments = this.world.random.pick(applicants).assign(applicants);
    for (const [memberId, member] of this.members) {
      member.request = undefined;
      member.answer(this.generation, assignments.get(memberId));
    }
  }
}
