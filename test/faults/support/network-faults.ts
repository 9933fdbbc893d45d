// What can befall the connections between one worker and the brokers. The rig must have proxies.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { SESSION_TIMEOUT_MS, type Rig } from './rig.js';
import type { Role } from './worker.js';

export async function cutConnections(rig: Rig, role: Role) {
  const { proxy } = await rig.withRole(role);
  for (let cuts = 0; cuts < 3; cuts++) {
    await sleep(rig.random.below(300));
    proxy.cut();
  }
  await rig.flowsAgain();
}

/** The service must go on while the network is slow. */
export async function delayConnections(rig: Rig, role: Role) {
  const { proxy } = await rig.withRole(role);
  proxy.delay(10 + rig.random.below(40));
  await rig.flowsAgain();
  proxy.heal();
}

/** The worker's connections go silent for good, and new ones work. */
export async function silenceConnections(rig: Rig, role: Role) {
  const { proxy } = await rig.withRole(role);
  await sleep(rig.random.below(300));
  const links = proxy.silence();
  // Output that flows before the worker has met the silence would prove nothing.
  await rig.until('bytes that meet the silence', () => links.some((link) => link.hasSwallowed));
  await rig.flowsAgain();
}

/** Nothing gets through. The worker must say so, the others must take over, and it must come back by itself. */
export async function cutOff(rig: Rig, role: Role, held: 'late' | 'never') {
  const victim = await rig.withRole(role);
  await sleep(rig.random.below(300));
  victim.proxy.blackHole();
  await rig.until('an answer that says it is old', async () => {
    const { headers } = await victim.get('/cards/t1.1');
    return Number(headers.get('cardgraph-age-ms')) > SESSION_TIMEOUT_MS / 2;
  });
  assert.equal((await victim.get('/readyz')).status, 503);
  if (rig.workers.size > 1) {
    rig.workers.delete(victim);
    await rig.flowsAgain();
    victim.running = undefined;
    rig.workers.add(victim);
  }
  victim.proxy.heal(held);
  await rig.flowsAgain();
  await rig.until('readiness', async () => (await victim.get('/readyz')).ok);
}
