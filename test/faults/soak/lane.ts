import { setTimeout as sleep } from 'node:timers/promises';
import type { JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { seededRandom } from '../../support/random.js';
import { killBackfill } from '../support/bulk-faults.js';
import { Rig } from '../support/rig.js';
import { brokerChoices, draw, workerChoices, type Choice, type Random } from './choices.js';
import type { Tally } from './tally.js';

/** This lane has brokers of its own to hurt. The others share one, which they leave alone. */
export const BROKER_LANE = 0;

const FAULTS_PER_ROUND = 25;
/** An epoch of several workers takes dozens of requests, however small. More input would leave no time for faults. */
const BURST_INTERVAL_MS = 1000;
/** A broker's start costs as much as ten other faults. */
const BROKER_REST_MS = 60_000;
const MAX_FAILURES = 10;

interface Setting {
  seed: number;
  cluster: JvmCluster;
  tally: Tally;
  /** For each process that the lane starts. */
  env: Record<string, string>;
}

/** Faults one after the other, in rounds. A round has a prefix and a seed of its own, and ends with the verifier. */
export class Lane {
  constructor(
    private readonly number: number,
    private readonly setting: Setting,
  ) {}

  async run(firstRound: number) {
    const { tally } = this.setting;
    for (let round = firstRound; !tally.isOver && tally.failures.length < MAX_FAILURES; round++) await this.play(round);
  }

  private async play(round: number) {
    const { cluster, tally, env } = this.setting;
    const seed = this.setting.seed * 100_003 + this.number * 1009 + round;
    const random = seededRandom(seed);
    const [hasTokens, hasStandbys] = [random.chance(0.3), random.chance(0.7)];
    const rig = await Rig.open(cluster.brokers, {
      seed,
      burstIntervalMs: BURST_INTERVAL_MS,
      hasProxies: this.number !== BROKER_LANE,
      hasTokens,
      env: { ...env, CARDGRAPH_STANDBY_REPLICAS: hasStandbys ? '1' : '0' },
    });
    try {
      await this.strike(rig, random);
      tally.verified(await rig.verify(), { hasTokens, hasStandbys });
      await rig.close();
    } catch (error) {
      const again = `npm run soak -- --seed ${this.setting.seed} --lane ${this.number} --round ${round}`;
      console.error(
        error,
        `\nLane ${this.number} failed. Its logs and stores are kept in ${rig.folder}. Again: ${again}`,
      );
      tally.failures.push({ error: error.message.split('\n')[0], again, logs: rig.logFile });
      await rig.close({ keepFiles: true });
    }
  }

  private async strike(rig: Rig, random: Random) {
    const { cluster, tally } = this.setting;
    if (random.chance(0.4)) await this.inflict(rig, [1, 'backfill killed twice', '', () => killBackfill(rig, 2)]);
    await rig.resize(2);
    for (let count = 0; count < FAULTS_PER_ROUND && !tally.isOver; count++) {
      const choices = this.number === BROKER_LANE ? brokerChoices(rig, random, cluster) : workerChoices(rig, random);
      await this.inflict(rig, draw(choices, random));
      if (this.number === BROKER_LANE) await this.rest(rig);
    }
  }

  private async rest(rig: Rig) {
    await rig.traffic.stop();
    for (const endMs = Date.now() + BROKER_REST_MS; Date.now() < endMs && !this.setting.tally.isOver;) await sleep(200);
    rig.traffic.start();
  }

  private async inflict(rig: Rig, [, kind, detail, inflict]: Choice) {
    const { tally } = this.setting;
    const line = `${tally.begin()}. at ${tally.seconds} s, lane ${this.number}: ${kind}${detail && ` (${detail})`}`;
    console.error(line);
    rig.note(line);
    const startedMs = Date.now();
    await inflict();
    tally.survived(kind, (Date.now() - startedMs) / 1000);
  }
}
