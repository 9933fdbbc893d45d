import { createHash } from 'node:crypto';
import { unknownFormat } from '../errors.js';
import type { JoinRequest, Member, Membership } from '../ports.js';
import { NO_SHARE, planShares, type Plan, type PlanRules, type Share } from './plan.js';

/** The version of the group's metadata and of the exchange's messages. All workers must have the same. */
export const PROTOCOL_VERSION = 2;

/** What a worker tells the group when it joins. */
export interface Subscription {
  /** A random text, new for each join. The attempt's id is made from all members' nonces. */
  readonly nonce: string;
  /** Where the worker answers look-ups. */
  readonly url: string | null;
  /** These three are a `Candidate`, in JSON. */
  readonly held: readonly (readonly [partition: number, offset: number])[];
  readonly warm: readonly number[];
  readonly target: Share;
  /** The generation that it last joined, and the partitions that it ran in that one. */
  readonly generation: number;
  readonly ran: readonly number[];
}

/** Who owns what in one attempt. Workers are numbered by their lowest partition, so the leader is 0. */
export interface Assignment {
  /** The attempt's id. Unlike Kafka's generation number, it is never used twice. */
  readonly attempt: string;
  /** This worker's index in `workers`, or null for a spare. */
  readonly self: number | null;
  /** The workers that own partitions. Spares are left out. */
  readonly workers: readonly { readonly url: string | null; readonly partitions: readonly number[] }[];
  /** The worker of each partition. */
  readonly owners: readonly number[];
  /** This worker's own part. */
  readonly plan: Plan;
}

interface EncodedAssignment extends Pick<Assignment, 'self' | 'workers' | 'plan'> {
  readonly protocol: number;
  /** A digest of every member's nonce. */
  readonly nonces: string;
}

export function joinRequest(subscription: Subscription, rules: PlanRules): JoinRequest {
  return {
    metadata: Buffer.from(JSON.stringify({ protocol: PROTOCOL_VERSION, ...subscription })),
    assign: (members) => assign(members, rules),
  };
}

export function assignmentOf({ generation, assignment }: Membership): Assignment {
  const { protocol, nonces, self, workers, plan } = JSON.parse(assignment.toString()) as EncodedAssignment;
  if (protocol !== PROTOCOL_VERSION) throw unknownFormat("Another worker's protocol", protocol, PROTOCOL_VERSION);
  const owners: number[] = [];
  workers.forEach(({ partitions }, worker) => partitions.forEach((partition) => (owners[partition] = worker)));
  return { attempt: `${generation}-${nonces}`, self, workers, owners, plan };
}

function assign(members: readonly Member[], rules: PlanRules): Map<string, Buffer> {
  const subscribers = members
    .map(({ memberId, metadata }) => ({ ...(JSON.parse(metadata.toString()) as Partial<Subscription>), memberId }))
    .sort((a, b) => (a.memberId < b.memberId ? -1 : 1));
  // A worker of an older protocol lacks some fields. It stops when it reads its assignment.
  const latest = Math.max(...subscribers.map(({ generation = 0 }) => generation));
  const candidates = subscribers.map(({ held, warm = [], target = NO_SHARE, generation, ran = [] }) => ({
    held: new Map(held),
    // The last owner has every record, though a standby's offset is higher by the markers and aborted records since.
    warm: new Set(generation === latest ? [...warm, ...ran] : warm),
    target,
  }));
  const plans = planShares(candidates, rules);
  const active = subscribers
    .map(({ memberId, url = null }, at) => ({ memberId, url, partitions: plans[at]!.partitions }))
    .filter((worker) => worker.partitions.length > 0)
    .sort((a, b) => a.partitions[0]! - b.partitions[0]!);
  const digest = createHash('sha256').update(subscribers.map(({ nonce }) => nonce).join());
  const common = {
    protocol: PROTOCOL_VERSION,
    nonces: digest.digest('base64url').slice(0, 16),
    workers: active.map(({ url, partitions }) => ({ url, partitions })),
  };
  return new Map(
    subscribers.map(({ memberId }, at) => {
      const place = active.findIndex((worker) => worker.memberId === memberId);
      const assignment: EncodedAssignment = { ...common, self: place < 0 ? null : place, plan: plans[at]! };
      return [memberId, Buffer.from(JSON.stringify(assignment))];
    }),
  );
}
