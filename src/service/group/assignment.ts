import { createHash } from 'node:crypto';
import { unknownFormat } from '../errors.js';
import type { JoinRequest, Member, Membership } from '../ports.js';

/** The version of the group's metadata and of the exchange's messages. All workers must have the same. */
export const PROTOCOL_VERSION = 2;

/** What a worker tells the group when it joins. */
export interface Subscription {
  /** A random text, new for each join. The attempt's id is made from all members' nonces. */
  readonly nonce: string;
  /** Where the worker answers look-ups. */
  readonly url: string | null;
  /** The changelog offset of each partition in its store, so that the assignment can be sticky. */
  readonly held: readonly (readonly [partition: number, offset: number])[];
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
}

interface EncodedAssignment extends Pick<Assignment, 'self' | 'workers'> {
  readonly protocol: number;
  /** A digest of every member's nonce. */
  readonly nonces: string;
}

export function joinRequest(subscription: Subscription, partitions: number): JoinRequest {
  return {
    metadata: Buffer.from(JSON.stringify({ protocol: PROTOCOL_VERSION, ...subscription })),
    assign: (members) => assign(members, partitions),
  };
}

export function assignmentOf({ generation, assignment }: Membership): Assignment {
  const { protocol, nonces, self, workers } = JSON.parse(assignment.toString()) as EncodedAssignment;
  if (protocol !== PROTOCOL_VERSION) throw unknownFormat("Another worker's protocol", protocol, PROTOCOL_VERSION);
  const owners: number[] = [];
  workers.forEach(({ partitions }, worker) => partitions.forEach((partition) => (owners[partition] = worker)));
  return { attempt: `${generation}-${nonces}`, self, workers, owners };
}

function assign(members: readonly Member[], partitions: number): Map<string, Buffer> {
  const subscribers = members
    .map(({ memberId, metadata }) => ({ ...(JSON.parse(metadata.toString()) as Subscription), memberId }))
    .sort((a, b) => (a.memberId < b.memberId ? -1 : 1));
  const shares = sharePartitions(
    subscribers.map(({ held }) => new Map(held)),
    partitions,
  );
  const active = subscribers
    .map(({ memberId, url }, at) => ({ memberId, url, partitions: shares[at]! }))
    .filter((worker) => worker.partitions.length > 0)
    .sort((a, b) => a.partitions[0]! - b.partitions[0]!);
  const digest = createHash('sha256').update(subscribers.map(({ nonce }) => nonce).join());
  const common = {
    protocol: PROTOCOL_VERSION,
    nonces: digest.digest('base64url').slice(0, 16),
    workers: active.map(({ url, partitions }) => ({ url, partitions })),
  };
  return new Map(
    subscribers.map(({ memberId }) => {
      const place = active.findIndex((worker) => worker.memberId === memberId);
      const assignment: EncodedAssignment = { ...common, self: place < 0 ? null : place };
      return [memberId, Buffer.from(JSON.stringify(assignment))];
    }),
  );
}

/**
 * A sticky, balanced assignment. A partition stays with the worker whose store has its highest offset. A worker above
 * its quota gives up first those partitions of which another has an older copy, and that one takes them.
 */
export function sharePartitions(stores: readonly ReadonlyMap<number, number>[], count: number): number[][] {
  const workers = stores.map((held) => ({ held, latest: 0, quota: 0, share: [] as number[] }));
  const partitions = Array.from({ length: count }, (_, partition) => {
    const holders = workers.filter(({ held }) => held.has(partition));
    holders.sort((a, b) => b.held.get(partition)! - a.held.get(partition)!);
    if (holders[0] !== undefined) holders[0].latest++;
    return { partition, holders };
  });
  workers
    .toSorted((a, b) => b.latest - a.latest || b.held.size - a.held.size)
    .forEach((worker, rank) => (worker.quota = Math.ceil((count - rank) / workers.length)));

  type Worker = (typeof workers)[number];
  const preferences = [(holders: Worker[]) => holders.slice(0, 1), (holders: Worker[]) => holders, () => workers];
  let unplaced = partitions.sort((a, b) => a.holders.length - b.holders.length);
  for (const candidatesAmong of preferences) {
    unplaced = unplaced.filter(({ partition, holders }) => {
      const taker = candidatesAmong(holders).find(({ share, quota }) => share.length < quota);
      taker?.share.push(partition);
      return taker === undefined;
    });
  }
  return workers.map(({ share }) => share.sort((a, b) => a - b));
}
