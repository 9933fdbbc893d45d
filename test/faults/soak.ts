// `npm run soak`: seeded random faults on three real brokers and up to three real workers, under load.
import { parseArgs } from 'node:util';
import { startJvmCluster, type JvmCluster } from '../../deploy/local-broker/jvm-cluster.js';
import { interleaveTransactions, leaderOf, loseBroker, transactionCoordinator } from './support/broker-faults.js';
import { PARTITIONS, Rig } from './support/rig.js';
import * as faults from './support/worker-faults.js';
import { seededRandom } from '../support/random.js';

const USAGE = 'Usage: npm run soak -- [--faults N] [--minutes N] [--seed N]';
const VERIFY_EVERY = 25;

type Choice = [weight: number, kind: string, detail: string, inflict: () => Promise<unknown>];

/** What can happen next. The draws depend on the seed and on the number of workers alone, never on timing. */
function choices(rig: Rig, cluster: JvmCluster, { pick, below }: ReturnType<typeof seededRandom>): Choice[] {
  const { size } = rig.workers;
  const role = size === 1 ? 'leader' : pick(['leader', 'follower']);
  const point = pick([...faults.COMMIT_POINTS, ...(size > 1 ? ['superstep', 'superstep', 'after-other-commit'] : [])]);
  const state = pick(['empty', 'stale', 'damaged']);
  const topic = pick(['transfers', 'account-roots', 'changelog', 'exchange']);
  const [partition, node] = [below(PARTITIONS), pick(cluster.nodes)];
  const crash = async (victim) => loseBroker(rig, cluster, await victim, 'SIGKILL');
  const who = `${role} of ${size}`;
  return [
    [26, 'killed at a set point', `${who}, ${point}`, () => faults.kill(rig, role, point)],
    [10, 'killed at a random moment', who, () => faults.kill(rig, role)],
    [6, 'answer to a commit lost', who, () => faults.loseCommitAnswer(rig, role)],
    [8, 'frozen at a set point', `${who}, ${point}`, () => faults.freeze(rig, role, point)],
    [3, 'frozen at a random moment', who, () => faults.freeze(rig, role)],
    [4, 'frozen before its first transaction', who, () => faults.freeze(rig, role, 'assigned')],
    [
      8,
      'back with an empty, stale or damaged store',
      `${who}, ${state}`,
      () => faults.returnWithStore(rig, role, state),
    ],
    [4, 'disk full', who, () => faults.fillDisk(rig, role)],
    [size === 3 ? 10 : 0, "killed while finishing another's epoch", who, () => faults.killWhileFinishing(rig, role)],
    [[30, 12, 0][size - 1], 'worker joins', `${size} before`, () => faults.addWorker(rig)],
    [[0, 8, 14][size - 1], 'worker leaves', who, () => faults.leave(rig, role)],
    [3, 'aborted input from three producers', '', () => interleaveTransactions(rig)],
    [2, 'broker restarted', `node ${node.id}`, () => loseBroker(rig, cluster, node, 'SIGTERM')],
    [
      2,
      'partition leader killed',
      `${topic}:${partition}`,
      () => crash(leaderOf(rig, cluster, `${rig.prefix}.${topic}`, partition)),
    ],
    [2, 'transaction coordinator killed', '', () => crash(transactionCoordinator(rig, cluster))],
  ];
}

function readOptions() {
  const number = { type: 'string' } as const;
  const { values } = parseArgs({ options: { faults: number, minutes: number, seed: number } });
  if (Object.values(values).some((text) => !/^[1-9]\d*$/.test(text))) throw new Error(USAGE);
  return {
    limit: Number(values.faults ?? (values.minutes ? Infinity : 200)),
    minutes: Number(values.minutes ?? Infinity),
    seed: Number(values.seed ?? (Date.now() % 1e6) + 1),
  };
}

async function soak(rig: Rig, cluster: JvmCluster, { limit, minutes, seed }: ReturnType<typeof readOptions>) {
  const random = seededRandom(seed);
  const kinds: Record<string, number> = {};
  const startedMs = Date.now();
  const elapsedSeconds = () => Math.round((Date.now() - startedMs) / 1000);
  let count = 0;
  await rig.resize(2);
  while (count < limit && elapsedSeconds() < minutes * 60) {
    const tickets = choices(rig, cluster, random).flatMap((choice) => Array(choice[0]).fill(choice));
    const [, kind, detail, inflict] = random.pick(tickets);
    const line = `${++count}. at ${elapsedSeconds()} s: ${kind}${detail && ` (${detail})`}`;
    console.error(line);
    rig.note(line);
    await inflict();
    kinds[kind] = (kinds[kind] ?? 0) + 1;
    if (count % VERIFY_EVERY === 0) console.error('Verified', JSON.stringify(await rig.verify()));
  }
  const records = await rig.verify();
  console.log(JSON.stringify({ seed, faults: count, seconds: elapsedSeconds(), kinds, records }, null, 2));
}

const options = readOptions();
console.error(`Seed ${options.seed}. Starting three brokers...`);
const cluster = await startJvmCluster({ nodes: 3 });
const rig = await Rig.open(cluster.brokers, options.seed);
const finish = async (code: number) => {
  await rig.close({ keepFiles: code !== 0 });
  await cluster.stop();
  process.exit(code);
};
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void finish(1));
await soak(rig, cluster, options).then(
  () => finish(0),
  (error) => {
    console.error(error, `\nThe soak failed with --seed ${options.seed}. Logs and stores are kept in ${rig.folder}.`);
    return finish(1);
  },
);
