import { expect, test } from 'vitest';
import { assignmentOf, joinRequest } from '../../src/service/group/assignment.js';
import { NO_SHARE, planShares, sharePartitions } from '../../src/service/group/plan.js';
import { seededRandom } from '../support/random.js';

const holding = (share: number[], offset = 1) => new Map(share.map((partition) => [partition, offset]));

test.each([1, 3, 8, 24])(
  '%i partitions stay evenly shared, and a join or a leave moves only its own share',
  (count) => {
    const random = seededRandom(count);
    let shares = sharePartitions([new Map()], count);
    for (let step = 0; step < 200; step++) {
      const isJoin = shares.length === 1 || random.chance(0.5);
      const before = isJoin ? [...shares, []] : [...shares];
      const [left = []] = isJoin ? [] : before.splice(random.below(before.length), 1);
      shares = sharePartitions(
        before.map((share) => holding(share)),
        count,
      );

      const sizes = shares.map(({ length }) => length);
      expect(shares.flat().sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
      const moved = shares.flatMap((share, at) => share.filter((partition) => !before[at].includes(partition)));
      expect(moved).toHaveLength(isJoin ? Math.floor(count / shares.length) : left.length);
    }
  },
);

test('a worker that comes back gets the partitions of which it has an older copy', () => {
  expect(sharePartitions([holding([0, 1, 2, 3], 9), holding([0, 2], 5)], 4)).toEqual([
    [1, 3],
    [0, 2],
  ]);
});

const END = 1000;
const worker = (held: number[] = [], offset = END) => ({
  held: holding(held, offset),
  warm: new Set(),
  target: NO_SHARE,
});
const planFor = (workers, partitions = 4, standbyReplicas = 1) =>
  planShares(workers, { partitions, standbyReplicas, acceptableLag: 10 });

test('a worker with no copy, or a stale one, only warms up, and one that has caught up gets its share', () => {
  const all = [0, 1, 2, 3];
  for (const cold of [worker(), worker(all, END - 11)]) {
    expect(planFor([worker(all), cold])).toMatchObject([
      { partitions: all, standbys: [], isAwaited: false },
      { partitions: [], standbys: all, isAwaited: true },
    ]);
  }
  for (const warm of [worker(all, END - 10), { ...worker(all, 5), warm: new Set(all) }]) {
    expect(planFor([worker(all), warm])).toMatchObject([
      { partitions: [0, 1], standbys: [2, 3], isAwaited: false },
      { partitions: [2, 3], standbys: [0, 1], isAwaited: false },
    ]);
  }
});

test("the last owner keeps a partition though aborted records put a standby's offset ahead, unless it has missed a generation", () => {
  const ownerAfter = (generation: number) => {
    const subscriptions = {
      owner: { held: [[0, 5]], warm: [], target: { partitions: [0], standbys: [] }, generation, ran: [0] },
      standby: { held: [[0, END]], warm: [0], target: { partitions: [], standbys: [0] }, generation: 7, ran: [] },
    };
    const rules = { partitions: 1, standbyReplicas: 1, acceptableLag: 10 };
    const members = Object.entries(subscriptions).map(([memberId, subscription]) => ({
      memberId,
      ...joinRequest({ nonce: memberId, url: memberId, ...subscription }, rules),
    }));
    const assignment = members[0].assign(members).get('owner');
    return assignmentOf({ generation: 8, assignment }).workers[0].url;
  };
  expect([ownerAfter(7), ownerAfter(6)]).toEqual(['owner', 'standby']);
});

test('workers without any copy share the partitions at once', () => {
  expect(planFor([worker(), worker()]).map(({ partitions }) => partitions.length)).toEqual([2, 2]);
});

/** Rebalances until no move waits. A worker that is awaited catches up, and the others may. Gives the last plans. */
function settle(workers, partitions: number, replicas: number, random) {
  const holdersOf = (partition) => workers.filter(({ held }) => held.get(partition) === END);
  for (let rebalances = 0; rebalances <= 2 * workers.length; rebalances++) {
    const plans = planFor(workers, partitions, replicas);
    const before = Array.from({ length: partitions }, (_, partition) => holdersOf(partition));
    expect(plans.flatMap((plan) => plan.partitions).sort((a, b) => a - b)).toEqual([...before.keys()]);
    plans.forEach((plan, at) => {
      const mustRestore = (partition) => before[partition].length > 0 && !before[partition].includes(workers[at]);
      expect(plan.partitions.filter(mustRestore)).toEqual([]);
      const kept = plan.standbys.map((partition) => [partition, workers[at].held.get(partition) ?? 1]);
      Object.assign(workers[at], { held: new Map([...holding(plan.partitions, END), ...kept]), target: plan.target });
    });
    const lacking = before.filter(({ length }, at) => holdersOf(at).length < Math.min(length, 1 + replicas));
    expect(lacking).toEqual([]);

    const awaited = plans.filter(({ isAwaited }) => isAwaited);
    const first = awaited.length > 0 && random.pick(awaited);
    plans.forEach((plan, at) => {
      if (first && plan !== first && random.chance(0.7)) return;
      for (const partition of plan.standbys) workers[at].held.set(partition, END);
    });
    if (!first) return plans;
  }
  expect.fail('The rebalances do not end');
}

test.each([0, 1, 2])(
  'with %i standbys, no warm copy is passed over or given up early, and balance returns',
  (replicas) => {
    for (const partitions of [1, 3, 8, 24]) {
      const random = seededRandom(partitions + replicas);
      const workers = [worker()];
      for (let step = 0; step < 60; step++) {
        const change = workers.length === 1 ? 'add' : random.pick(['add', 'remove', 'restart']);
        const [left] = change === 'add' ? [] : workers.splice(random.below(workers.length), 1);
        if (change === 'restart') settle(workers, partitions, replicas, random);
        if (change !== 'remove') workers.push(worker([...(left?.held.keys() ?? [])], random.pick([1, END])));

        const plans = settle(workers, partitions, replicas, random);
        const sizes = plans.map((plan) => plan.partitions.length);
        expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
        const copies = Math.min(1 + replicas, workers.length) * partitions;
        const loads = workers.map(({ held }) => held.size);
        expect(loads.reduce((sum, load) => sum + load)).toBe(copies);
        expect(Math.max(...loads)).toBeLessThanOrEqual(Math.ceil(copies / workers.length) + 1);
      }
    }
  },
);
