// What can happen next. The draws depend on the seed and on the number of workers alone, never on timing.
import type { JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import type { seededRandom } from '../../support/random.js';
import { interleaveTransactions, leaderOf, loseBroker, transactionCoordinator } from '../support/broker-faults.js';
import { loseChangelog } from '../support/bulk-faults.js';
import * as network from '../support/network-faults.js';
import { PARTITIONS, type Rig } from '../support/rig.js';
import * as faults from '../support/worker-faults.js';

export type Random = ReturnType<typeof seededRandom>;
export type Choice = [weight: number, kind: string, detail: string, inflict: () => Promise<unknown>];

export function workerChoices(rig: Rig, { pick }: Random): Choice[] {
  const { size } = rig.workers;
  const role = size === 1 ? 'leader' : pick(['leader', 'follower']);
  const point = pick([...faults.COMMIT_POINTS, ...(size > 1 ? ['superstep', 'superstep', 'after-other-commit'] : [])]);
  const [state, held, extent] = [pick(['empty', 'stale', 'damaged']), pick(['late', 'never']), pick(['all', 'part'])];
  const victim = pick(['standby', 'leader']);
  const who = `${role} of ${size}`;
  return [
    [20, 'killed at a set point', `${who}, ${point}`, () => faults.kill(rig, role, point)],
    [8, 'killed at a random moment', who, () => faults.kill(rig, role)],
    [14, 'answer to a commit lost', who, () => faults.loseCommitAnswer(rig, role)],
    [6, 'frozen at a set point', `${who}, ${point}`, () => faults.freeze(rig, role, point)],
    [2, 'frozen at a random moment', who, () => faults.freeze(rig, role)],
    [2, 'frozen before its first transaction', who, () => faults.freeze(rig, role, 'assigned')],
    [6, 'back with a bad store', `${who}, ${state}`, () => faults.returnWithStore(rig, role, state)],
    [4, 'disk full', who, () => faults.fillDisk(rig, role)],
    [size === 3 ? 16 : 0, "killed while finishing another's epoch", who, () => faults.killWhileFinishing(rig, role)],
    [size < 3 ? 5 : 0, 'killed while a standby warms up', `the ${victim}`, () => faults.killDuringWarmUp(rig, victim)],
    [[12, 3, 0][size - 1], 'worker joins', `${size} before`, () => faults.addWorker(rig)],
    [[0, 8, 40][size - 1], 'worker leaves', who, () => faults.leave(rig, role)],
    [2, 'aborted input from three producers', '', () => interleaveTransactions(rig)],
    [18, 'connections cut', who, () => network.cutConnections(rig, role)],
    [5, 'connections delayed', who, () => network.delayConnections(rig, role)],
    [16, 'connections silent', who, () => network.silenceConnections(rig, role)],
    [8, 'cut off', `${who}, held bytes arrive ${held}`, () => network.cutOff(rig, role, held)],
    [2, 'changelog lost and rewritten', `${extent}, ${size} workers`, () => loseChangelog(rig, extent)],
  ];
}

export function brokerChoices(rig: Rig, { pick, below }: Random, cluster: JvmCluster): Choice[] {
  const topic = pick(['transfers', 'account-roots', 'changelog', 'exchange']);
  const [partition, node] = [below(PARTITIONS), pick(cluster.nodes)];
  const crash = async (victim) => loseBroker(rig, cluster, await victim, 'SIGKILL');
  const leader = () => leaderOf(rig, cluster, `${rig.prefix}.${topic}`, partition);
  return [
    [1, 'broker restarted', `node ${node.id}`, () => loseBroker(rig, cluster, node, 'SIGTERM')],
    [1, 'partition leader killed', `${topic}:${partition}`, () => crash(leader())],
    [1, 'transaction coordinator killed', '', () => crash(transactionCoordinator(rig, cluster))],
  ];
}

export function draw(choices: Choice[], { pick }: Random): Choice {
  return pick(choices.flatMap((choice) => Array(choice[0]).fill(choice)));
}
