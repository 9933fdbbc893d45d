// `npm run soak`: seeded random faults on real brokers and workers under load, in lanes that run side by side.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startJvmCluster, type JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { BROKER_LANE, Lane } from './lane.js';
import { Tally } from './tally.js';

const USAGE = 'Usage: npm run soak -- [--faults N] [--minutes N] [--seed N] [--lanes N | --lane N...] [--round N]';
const LANES = 7;

function readOptions() {
  const number = { type: 'string' } as const;
  const lane = { ...number, multiple: true };
  const { values } = parseArgs({
    options: { faults: number, minutes: number, seed: number, lanes: number, lane, round: number },
  });
  if (
    Object.values(values)
      .flat()
      .some((text) => !/^\d+$/.test(text))
  )
    throw new Error(USAGE);
  return {
    faults: Number(values.faults ?? (values.minutes ? Infinity : 200)),
    minutes: Number(values.minutes ?? Infinity),
    seed: Number(values.seed ?? (Date.now() % 1e4) + 1),
    lanes: values.lane?.map(Number) ?? [...Array(Number(values.lanes ?? LANES)).keys()],
    round: Number(values.round ?? 1),
  };
}

const options = readOptions();
const { seed, lanes } = options;
const clusters = new Map<number, Promise<JvmCluster>>();
// Most of a fault's cost is the start of a process, and most of that is compiling.
const env = { NODE_COMPILE_CACHE: mkdtempSync(join(tmpdir(), 'cardgraph-soak-')) };

function clusterOf(lane: number): Promise<JvmCluster> {
  const nodes = lane === BROKER_LANE ? 3 : 1;
  if (!clusters.has(nodes)) clusters.set(nodes, startJvmCluster({ nodes, fullSpeed: nodes === 1 }));
  return clusters.get(nodes)!;
}

async function finish(tally: Tally, isComplete: boolean) {
  console.log(JSON.stringify({ seed, lanes, ...tally.toJSON() }, null, 2));
  await Promise.allSettled(Array.from(clusters.values(), async (cluster) => (await cluster).stop()));
  rmSync(env.NODE_COMPILE_CACHE, { recursive: true });
  process.exit(isComplete && tally.failures.length === 0 ? 0 : 1);
}

// Each worker and each broker is killed by a listener of its own when this process exits.
process.setMaxListeners(0);
console.error(`Seed ${seed}. Starting the brokers...`);
const tally = new Tally(options);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void finish(tally, false));
const running = lanes.map(async (lane) =>
  new Lane(lane, { seed, cluster: await clusterOf(lane), tally, env }).run(options.round),
);
const crashes = (await Promise.allSettled(running)).filter(({ status }) => status === 'rejected');
for (const { reason } of crashes) console.error(reason);
await finish(tally, crashes.length === 0);
