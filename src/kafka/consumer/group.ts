import type { Group, GroupOptions, JoinRequest, Member, Membership } from '../../service/ports.js';
import { check, isBrokerError } from '../errors.js';
import { MemberAssignment, MemberMetadata } from '../kafkajs.js';
import { HeartbeatingMembership, type JoinResult, type Timing } from './membership.js';
import type { Router } from '../router.js';

const SESSION_TIMEOUT_MS = 30_000;
const REBALANCE_TIMEOUT_MS = 60_000;
/** Output pauses from a worker's leaving until the others' next heartbeat. */
const HEARTBEAT_INTERVAL_MS = 250;
const LEAVE_TIMEOUT_MS = 2000;
const JOIN_COUNT_BYTES = 4;
const EMPTY = Buffer.alloc(0);

/** Kafka's classic group protocol. It uses the consumers' message format, because lag monitors show no other groups. */
export class ClassicGroup implements Group {
  private readonly timing: Timing;
  private readonly topics: readonly string[];
  /** The connections of the current join, and then of its heartbeats. Closing the router ends either. */
  private router: Router | undefined;
  private memberId = '';
  private joins = 0;

  constructor(
    private readonly openRouter: () => Router,
    private readonly groupId: string,
    options: GroupOptions = {},
  ) {
    const { sessionTimeoutMs = SESSION_TIMEOUT_MS, rebalanceTimeoutMs = REBALANCE_TIMEOUT_MS } = options;
    const { heartbeatIntervalMs = Math.min(sessionTimeoutMs / 10, HEARTBEAT_INTERVAL_MS) } = options;
    this.timing = { sessionTimeoutMs, rebalanceTimeoutMs, heartbeatIntervalMs };
    this.topics = options.topics ?? [];
  }

  async join({ metadata, assign }: JoinRequest): Promise<Membership> {
    this.router?.close();
    const router = (this.router = this.openRouter());
    // The count makes each join's metadata differ. Otherwise Kafka would return the old generation, with no rebalance.
    const joinCount = Buffer.alloc(JOIN_COUNT_BYTES);
    joinCount.writeUInt32BE(++this.joins);
    const subscription = MemberMetadata.encode({
      version: 0,
      topics: this.topics,
      userData: Buffer.concat([joinCount, metadata]),
    });
    for (;;) {
      const joined = await router.retry(() => this.rebalance(router, subscription, assign).catch(this.allowRejoin));
      router.closed.throwIfAborted();
      if (joined) return new HeartbeatingMembership(router, this.groupId, joined, this.timing);
    }
  }

  async leave(): Promise<void> {
    this.router?.close();
    const { groupId, memberId } = this;
    this.memberId = '';
    if (memberId === '') return;
    const router = this.openRouter();
    const timer = setTimeout(() => router.close(), LEAVE_TIMEOUT_MS);
    // If the coordinator cannot be told, the session's time-out has the same effect.
    await router
      .retry(async () => {
        const coordinator = await router.coordinator('group', groupId);
        check(await coordinator.call('LeaveGroup', { groupId, memberId }), groupId);
      })
      .catch(() => undefined);
    clearTimeout(timer);
    router.close();
  }

  private async rebalance(router: Router, subscription: Buffer, assign: JoinRequest['assign']): Promise<JoinResult> {
    const { groupId } = this;
    const { sessionTimeoutMs: sessionTimeout, rebalanceTimeoutMs: rebalanceTimeout } = this.timing;
    // A rebalance may take longer, but asking again does no harm, and it gets past a connection that has gone silent.
    const timeoutMs = sessionTimeout;
    const coordinator = await router.coordinator('group', groupId);
    const protocols = { protocolType: 'consumer', groupProtocols: [{ name: 'cardgraph', metadata: subscription }] };
    const joining = { groupId, memberId: this.memberId, sessionTimeout, rebalanceTimeout, ...protocols };
    const joined = await coordinator.call('JoinGroup', joining, timeoutMs);
    const { memberId, generationId } = joined;
    if (memberId) this.memberId = memberId;
    check(joined, groupId);

    const groupAssignment = memberId === joined.leaderId ? assignments(joined.members, assign) : [];
    const synced = await coordinator.call('SyncGroup', { groupId, memberId, generationId, groupAssignment }, timeoutMs);
    check(synced, groupId);
    const assignment = MemberAssignment.decode(synced.memberAssignment)?.userData ?? EMPTY;
    return { memberId, generation: generationId, assignment };
  }

  /** Swallows the error codes by which the coordinator asks for another join. They are normal steps of the protocol. */
  private readonly allowRejoin = (error: unknown): undefined => {
    if (isBrokerError(error, 'UNKNOWN_MEMBER_ID')) this.memberId = '';
    else if (!isBrokerError(error, 'MEMBER_ID_REQUIRED', 'REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION')) throw error;
  };
}

function assignments(
  joined: readonly { memberId: string; memberMetadata: Buffer }[],
  assign: JoinRequest['assign'],
): { memberId: string; memberAssignment: Buffer }[] {
  const members = joined.map(({ memberId, memberMetadata }): Member => ({
    memberId,
    metadata: MemberMetadata.decode(memberMetadata)!.userData.subarray(JOIN_COUNT_BYTES),
  }));
  const assigned = assign(members);
  return members.map(({ memberId }) => ({
    memberId,
    memberAssignment: MemberAssignment.encode({
      version: 0,
      assignment: {},
      userData: assigned.get(memberId) ?? EMPTY,
    }),
  }));
}
