import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { KafkaError, type GroupOptions, type Membership } from '../../service/ports.js';
import { check, isBrokerError } from '../errors.js';
import type { Router } from '../router.js';

export type Timing = Required<Omit<GroupOptions, 'topics'>>;
export type JoinResult = Pick<Membership, 'generation' | 'memberId' | 'assignment'>;

/** Sends heartbeats on a timer of its own until its router closes. kafkajs sends them only between batches. */
export class HeartbeatingMembership implements Membership {
  readonly generation: number;
  readonly memberId: string;
  readonly assignment: Buffer;
  private readonly ending = new AbortController();

  constructor(
    private readonly router: Router,
    private readonly groupId: string,
    joined: JoinResult,
    private readonly timing: Timing,
  ) {
    ({ generation: this.generation, memberId: this.memberId, assignment: this.assignment } = joined);
    router.closed.addEventListener('abort', () => this.end(new Error('this member left or joined again')));
    this.keepAlive().catch((error: unknown) => this.end(error));
  }

  get ended(): AbortSignal {
    return this.ending.signal;
  }

  async heartbeat(): Promise<void> {
    this.ended.throwIfAborted();
    await this.sendHeartbeat().catch((error: unknown) => this.end(error));
    this.ended.throwIfAborted();
  }

  private async keepAlive(): Promise<never> {
    for (;;) {
      await sleep(this.timing.heartbeatIntervalMs, undefined, { signal: this.router.closed });
      await this.sendHeartbeat().catch((error: KafkaError) => {
        // Heartbeats go on through a rebalance, so that a member may finish its commit before it joins again.
        if (!isBrokerError(error.cause, 'REBALANCE_IN_PROGRESS')) throw error;
        this.end(error);
      });
    }
  }

  private sendHeartbeat(): Promise<void> {
    const { groupId, memberId, generation } = this;
    const { sessionTimeoutMs } = this.timing;
    return this.router.retry(async () => {
      const coordinator = await this.router.coordinator('group', groupId);
      const fields = { groupId, memberId, groupGenerationId: generation };
      check(await coordinator.call('Heartbeat', fields, sessionTimeoutMs / 2), groupId);
    }, sessionTimeoutMs);
  }

  private end(cause: unknown): void {
    if (this.ended.aborted) return;
    const message = `Generation ${this.generation} of ${this.groupId} has ended: ${messageOf(cause)}`;
    const isFatal = cause instanceof KafkaError && cause.isFatal;
    this.ending.abort(isFatal ? cause : new KafkaError('membership_ended', message, { cause }));
  }
}
