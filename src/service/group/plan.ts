/**
 * Places the partitions and their standby copies, as Kafka Streams does (KIP-441). It first chooses a balanced target,
 * and then departs from it wherever a worker would have to restore a partition that another could run at once.
 */

export interface Share {
  /** The partitions that a worker runs. */
  readonly partitions: readonly number[];
  /** The partitions of which it only follows the changelog. */
  readonly standbys: readonly number[];
}

/** What the assignor knows of a worker. */
export interface Candidate {
  /** The changelog offset of each partition in its store. */
  readonly held: ReadonlyMap<number, number>;
  /** The copies that it has just seen near the changelog's end. */
  readonly warm: ReadonlySet<number>;
  /** Its target in the last plan. Keeping to that lets a warm-up come to an end. */
  readonly target: Share;
}

export interface Plan extends Share {
  /** What the worker is to have once all copies have caught up. */
  readonly target: Share;
  /** Whether a move waits for this worker, which must then ask for a rebalance when it has caught up. */
  readonly isAwaited: boolean;
}

export interface PlanRules {
  readonly partitions: number;
  readonly standbyReplicas: number;
  /** How many offsets a copy may lie behind the best one, and still count as caught up. */
  readonly acceptableLag: number;
}

export const NO_SHARE: Share = { partitions: [], standbys: [] };

/** How strongly a worker is tied to each partition. The reasons in `CLAIM` add up. */
type Claims = ReadonlyMap<number, number>;

const CLAIM = { target: 4, caughtUp: 2, held: 1 };

/** Gives a plan for each candidate, in their order. Workers are known by their index in that list. */
export function planShares(candidates: readonly Candidate[], rules: PlanRules): Plan[] {
  const copies = Math.min(1 + rules.standbyReplicas, candidates.length);
  const caughtUp = Array.from({ length: rules.partitions }, (_, at) => caughtUpWith(at, candidates, rules));
  const claimsBy = (targetOf: (target: Share) => readonly number[]): Claims[] =>
    candidates.map(({ held, target }, worker) => {
      const claims = new Map<number, number>();
      for (const at of held.keys()) claims.set(at, CLAIM.held + (caughtUp[at]?.includes(worker) ? CLAIM.caughtUp : 0));
      for (const at of targetOf(target)) claims.set(at, (claims.get(at) ?? 0) + CLAIM.target);
      return claims;
    });
  const owned = sharePartitions(
    claimsBy(({ partitions }) => partitions),
    rules.partitions,
  );
  const targets = addStandbys(
    owned,
    claimsBy(({ partitions, standbys }) => [...partitions, ...standbys]),
    copies,
  );

  const plans = candidates.map((_, worker) => ({
    partitions: [] as number[],
    standbys: [] as number[],
    target: shareOf(worker, targets),
    isAwaited: false,
  }));
  const loads = owned.map((share, worker) => share.filter((at) => caughtUp[at]!.includes(worker)).length);
  targets.forEach((target, partition) => {
    const { owner, standbys, awaited } = placeNow(target, caughtUp[partition]!, loads);
    if (owner !== target[0]) loads[owner]!++;
    plans[owner]!.partitions.push(partition);
    for (const worker of standbys) plans[worker]!.standbys.push(partition);
    for (const worker of awaited) plans[worker]!.isAwaited = true;
  });
  return plans;
}

/** The workers that could run a partition without a long restore, or with the shortest that there is. */
function caughtUpWith(partition: number, candidates: readonly Candidate[], { acceptableLag }: PlanRules): number[] {
  const best = Math.max(...candidates.map(({ held }) => held.get(partition) ?? 0));
  return candidates.flatMap(({ held, warm }, worker) =>
    held.has(partition) && (warm.has(partition) || best - held.get(partition)! <= acceptableLag) ? [worker] : [],
  );
}

/**
 * Who has a partition for now. `target` lists its owner and then its standbys. Each of those that has not caught up is
 * covered by a worker that has, so no copy is given up before its replacement exists.
 */
function placeNow(
  target: readonly number[],
  caughtUp: readonly number[],
  loads: readonly number[],
): { owner: number; standbys: number[]; awaited: number[] } {
  const wanted = target[0]!;
  const byLoad = caughtUp.toSorted((a, b) => loads[a]! - loads[b]!);
  const owner = caughtUp.includes(wanted) ? wanted : (byLoad[0] ?? wanted);
  const cold = target.filter((worker) => !caughtUp.includes(worker));
  const covers = [...new Set([owner, ...byLoad])].filter((worker) => !target.includes(worker)).slice(0, cold.length);
  return {
    owner,
    standbys: [...target, ...covers].filter((worker) => worker !== owner),
    awaited: covers.length > 0 ? cold : owner === wanted ? [] : [wanted],
  };
}

function shareOf(worker: number, targets: readonly (readonly number[])[]): Share {
  const where = (isPlace: (place: number) => boolean): number[] =>
    targets.flatMap((target, partition) => (isPlace(target.indexOf(worker)) ? [partition] : []));
  return { partitions: where((place) => place === 0), standbys: where((place) => place > 0) };
}

/** Lists each partition's owner and then its standbys, which are the other workers with the highest claims. */
function addStandbys(owned: readonly (readonly number[])[], claims: readonly Claims[], copies: number): number[][] {
  const targets: number[][] = [];
  owned.forEach((share, worker) => share.forEach((partition) => (targets[partition] = [worker])));
  const loads = owned.map(({ length }) => length);
  targets.forEach((target, partition) => {
    const claimOf = (worker: number): number => claims[worker]!.get(partition) ?? 0;
    const others = [...owned.keys()].filter((worker) => worker !== target[0]);
    others.sort((a, b) => claimOf(b) - claimOf(a) || loads[a]! - loads[b]!);
    for (const worker of others.slice(0, copies - 1)) {
      target.push(worker);
      loads[worker]!++;
    }
  });
  while (moveStandby(targets, claims, loads));
  return targets;
}

/** Moves one standby to a worker that has at least two copies fewer, if any can move. It prefers one that is claimed there. */
function moveStandby(targets: readonly number[][], claims: readonly Claims[], loads: number[]): boolean {
  const byLoad = [...loads.keys()].sort((a, b) => loads[a]! - loads[b]!);
  for (const to of byLoad) {
    const claimOf = (partition: number): number => claims[to]!.get(partition) ?? 0;
    for (const from of byLoad.filter((worker) => loads[worker]! > loads[to]! + 1).reverse()) {
      const movable = [...targets.keys()].filter((at) => targets[at]!.indexOf(from) > 0 && !targets[at]!.includes(to));
      if (movable.length === 0) continue;
      const target = targets[movable.reduce((best, at) => (claimOf(at) > claimOf(best) ? at : best))]!;
      target[target.indexOf(from)] = to;
      loads[from]!--;
      loads[to]!++;
      return true;
    }
  }
  return false;
}

/**
 * A sticky, balanced assignment. A partition stays with the worker that has the highest claim to it. A worker above
 * its quota gives up first those partitions to which others have a claim, and one of those takes them.
 */
export function sharePartitions(claims: readonly Claims[], count: number): number[][] {
  const workers = claims.map((held) => ({ held, latest: 0, quota: 0, share: [] as number[] }));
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
