// What can befall a worker. Each fault places itself, checks what is its own to check, and ends when the workers are
// back at work. Whether anything was lost or repeated is for `Rig.verify` to say.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.js';
import type { Role, Worker } from './worker.js';

export const COMMIT_POINTS = ['in-transaction', 'before-commit', 'commit-unanswered', 'after-commit', 'after-store'];

const RANDOM = 'a random moment';
const RECOVERY_TRIES = 12;

async function strike(rig: Rig, role: Role, point: string, action: 'kill' | 'freeze'): Promise<Worker> {
  if (point !== RANDOM) return rig.lay(role, point, action).sprung();
  await sleep(rig.random.below(300));
  const victim = await rig.withRole(role);
  await rig.remove(victim, action === 'kill' ? 'SIGKILL' : 'SIGSTOP');
  return victim;
}

async function restart(rig: Rig, { store }: Worker) {
  const successor = rig.start(store);
  await rig.healed();
  return { rebuilt: successor.said('Restoring from the changelog').flatMap(({ rebuilt }) => rebuilt), successor };
}

/** `kill -9`, and a new process on the same store. */
export async function kill(rig: Rig, role: Role, point = RANDOM) {
  const { rebuilt, successor } = await restart(rig, await strike(rig, role, point, 'kill'));
  // With others about, the store may be given partitions that it never had.
  if (rig.workers.size > 1) return;
  assert.deepEqual(rebuilt, [], 'a store that is intact was rebuilt');
  assert.notEqual(successor.said('Catching up on the changelog').length, 0);
}

/** The connection breaks while the answer to a commit is on its way. The process lives. */
export async function loseCommitAnswer(rig: Rig, role: Role) {
  const victim = await rig.lay(role, 'commit-unanswered', 'disconnect').sprung();
  await rig.healed();
  const sinceTrap = victim.log.slice(victim.log.findLastIndex(({ msg }) => msg === 'Trapped'));
  // On a busy machine a rebalance may end the attempt first.
  assert.ok(sinceTrap.some(({ code, msg }) => code === 'commit_unknown' || msg === 'The group is rebalancing'));
}

export async function returnWithStore(rig: Rig, role: Role, state: 'empty' | 'stale' | 'damaged') {
  let victim = await strike(rig, role, RANDOM, 'kill');
  const { store } = victim;
  if (state === 'stale') {
    cpSync(store, `${store}.backup`, { recursive: true });
    await rig.remove((victim = (await restart(rig, victim)).successor), 'SIGKILL');
  }
  if (state === 'damaged') {
    for (const name of readdirSync(store)) if (name.startsWith('MANIFEST')) writeFileSync(join(store, name), 'noise');
  } else rmSync(store, { recursive: true });
  if (state === 'stale') renameSync(`${store}.backup`, store);
  const { rebuilt, successor } = await restart(rig, victim);
  const warmUps = successor.said('Warming up');
  if (state !== 'stale') assert.notEqual(rebuilt.length + warmUps.length, 0, 'nothing was restored');
}

/** SIGSTOP, until others have taken over and finished all input. Once woken, it must add nothing to any output. */
export async function freeze(rig: Rig, role: Role, point = RANDOM) {
  const count = rig.workers.size;
  const freezing = strike(rig, role, point, 'freeze');
  // Only a rebalance brings an assignment.
  if (point === 'assigned') rig.start();
  const zombie = await freezing;
  if (rig.workers.size === 0) rig.start();
  await rig.healed();
  await rig.traffic.stop();
  await rig.healed();
  const ends = await rig.settled();

  zombie.running = undefined;
  rig.workers.add(zombie);
  zombie.signal('SIGCONT');
  await rig.healed();
  assert.deepEqual(await rig.settled(), ends, 'the output topics grew after the frozen worker woke');
  rig.traffic.start();
  await rig.resize(count);
}

/** A follower dies with an epoch decided, and then so does the worker that is finishing it. It takes three workers. */
export async function killWhileFinishing(rig: Rig, role: Role) {
  const second = rig.lay(role, 'finishing', 'kill');
  // The partitions that this role inherits may have had no part in the epoch.
  for (let tries = 0; tries < RECOVERY_TRIES; tries++) {
    const first = await rig.lay('follower', 'after-other-commit', 'kill').sprung();
    await rig.until('a takeover', () => second.isSprung() || rig.isWhole());
    const isSprung = second.isSprung();
    if (isSprung) rig.start((await second.sprung()).store);
    await restart(rig, first);
    if (isSprung) return;
  }
  assert.fail(`No ${role} came to finish another's epoch`);
}

export async function addWorker(rig: Rig) {
  await rig.resize(rig.workers.size + 1);
}

export async function leave(rig: Rig, role: Role) {
  await rig.remove(await rig.withRole(role), 'SIGTERM');
  await rig.healed();
}

/** The same process must say what is wrong, keep trying, and carry on once there is room. */
export async function fillDisk(rig: Rig, role: Role) {
  const victim = await rig.withRole(role);
  const from = victim.log.length;
  const complaints = () => victim.said('The disk is full', from);
  writeFileSync(`${victim.store}.full`, '');
  await rig.until('two reports of the full disk', () => complaints().length >= 2);
  assert.equal(complaints()[0].level, 'error');
  assert.ok(complaints()[0].cause.includes(`${victim.store} is full. Make room`));
  victim.running = undefined;
  rmSync(`${victim.store}.full`);
  await rig.healed();
  assert.deepEqual(victim.said('The store is damaged', from), []);
}

/** A new worker has begun to warm its standby copies, and then either it dies or the leader does. */
export async function killDuringWarmUp(rig: Rig, who: 'standby' | 'leader') {
  const leader = await rig.withRole('leader');
  const trap = rig.lay('follower', 'warming', who === 'standby' ? 'kill' : 'freeze');
  rig.start();
  const standby = await trap.sprung();
  if (who === 'leader') {
    await rig.remove(leader, 'SIGKILL');
    rig.workers.add(standby);
    standby.signal('SIGCONT');
  }
  await rig.flowsAgain();
}
