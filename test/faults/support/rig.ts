import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { runTool } from '../../../deploy/local-broker/jars.js';
import { connectKafka } from '../../../src/kafka/connect.js';
import { topicNames } from '../../../src/kafka/topic-layout.js';
import { createTopics } from '../../../src/kafka/topics.js';
import type { KafkaPorts } from '../../../src/service/ports.js';
import { Positions } from '../../../src/service/positions.js';
import { seededRandom } from '../../support/random.js';
import { Proxy } from './proxy.js';
import { Traffic } from './traffic.js';
import { findViolations, readLogs, withTokens } from './verifier.js';
import { Worker, type Role } from './worker.js';

export const PARTITIONS = 6;
export const SESSION_TIMEOUT_MS = 2000;
const PATIENCE_MS = 100_000;
/** Three workers, one that joins, and one that is frozen. */
const MAX_LIVE_WORKERS = 5;
const TOKEN_KEY = 'a key for tests, of thirty-two bytes or more';

export interface RigOptions {
  seed?: number;
  burstIntervalMs?: number;
  /** Each worker reaches the brokers through a proxy of its own, and serves HTTP. For brokers that the test has started. */
  hasProxies?: boolean;
  hasTokens?: boolean;
  /** More variables for each process. */
  env?: Record<string, string>;
}

/** Real workers under load on one prefix, and the means to hurt them and to judge the outcome. */
export class Rig {
  readonly prefix = `faults-${randomBytes(4).toString('hex')}`;
  readonly folder = mkdtempSync(join(tmpdir(), 'cardgraph-faults-'));
  readonly logFile = join(this.folder, 'workers.log');
  /** Those that should be at work. One that ends while it is listed here fails the run. */
  readonly workers = new Set<Worker>();
  readonly random;
  readonly traffic: Traffic;
  readonly topics = topicNames({ prefix: this.prefix });
  private readonly proxies: Proxy[] = [];
  private readonly everStarted: Worker[] = [];

  private constructor(
    readonly brokers: string,
    readonly kafka: KafkaPorts,
    private readonly options: RigOptions,
  ) {
    const { seed = 1, burstIntervalMs = 50 } = options;
    this.random = seededRandom(seed);
    this.traffic = new Traffic(kafka, this.prefix, PARTITIONS, seed, burstIntervalMs);
  }

  static async open(brokers: string, options: RigOptions = {}): Promise<Rig> {
    const rig = new Rig(brokers, await connectKafka({ brokers }), options);
    const source = fileURLToPath(new URL('full-disk.c', import.meta.url));
    await runTool('cc', ['-shared', '-fPIC', '-o', join(rig.folder, 'full-disk.so'), source]);
    await createTopics(rig.kafka.admin, rig.topics, { partitions: PARTITIONS });
    if (options.hasTokens) writeFileSync(join(rig.folder, 'token.key'), TOKEN_KEY);
    while (options.hasProxies && rig.proxies.length < MAX_LIVE_WORKERS) rig.proxies.push(await Proxy.before(brokers));
    rig.traffic.start();
    return rig;
  }

  start(store = join(this.folder, `store-${this.everStarted.length}`)): Worker {
    const proxy = this.proxies.find((free) =>
      this.everStarted.every((other) => other.hasEnded || other.proxy !== free),
    );
    const worker = this.launch(store, {
      LD_PRELOAD: join(this.folder, 'full-disk.so'),
      FULL_DISK_FLAG: `${store}.full`,
      ...(proxy && { PROXY_PORTS: JSON.stringify(proxy.ports), CARDGRAPH_HTTP: '0' }),
    });
    worker.proxy = proxy!;
    this.workers.add(worker);
    return worker;
  }

  /** Starts a command other than `serve`. */
  run(args: string[], env = {}): Worker {
    return this.launch(args[0], env, args);
  }

  note(line: string) {
    appendFileSync(this.logFile, `${line}\n`);
  }

  /** A signal that ends the worker, or freezes it. Either way it is no longer expected to work. */
  async remove(worker: Worker, signal: 'SIGKILL' | 'SIGTERM' | 'SIGSTOP') {
    this.workers.delete(worker);
    worker.signal(signal);
    if (signal !== 'SIGSTOP') await this.until(`the end of a worker on ${signal}`, () => worker.hasEnded);
    if (signal === 'SIGTERM') assert.deepEqual(await worker.ended, [0, null]);
  }

  async resize(count: number) {
    while (this.workers.size < count) this.start();
    while (this.workers.size > count) await this.remove([...this.workers].at(-1)!, 'SIGTERM');
    await this.healed();
  }

  withRole(role: Role): Promise<Worker> {
    return this.until(`a ${role}`, () => [...this.workers].find((worker) => worker.role === role));
  }

  /** The first worker in this role to reach the point suffers the action there. It then leaves `workers`. */
  lay(role: Role, point: string, action: 'kill' | 'freeze' | 'disconnect') {
    const file = join(this.folder, `${role}.${point}`);
    const seen = new Map(this.everStarted.map((worker) => [worker, worker.log.length]));
    const isVictim = (worker: Worker) =>
      worker.said('Trapped', seen.get(worker)).some((entry) => entry.point === point);
    writeFileSync(`${file}.new`, action);
    renameSync(`${file}.new`, file);
    const victim = () => [...this.workers].find(isVictim);
    return {
      isSprung: () => !existsSync(file),
      sprung: async () => {
        const worker = await this.until(`a ${role} at ${point}`, victim);
        if (action !== 'disconnect') this.workers.delete(worker);
        if (action === 'kill') await worker.ended;
        return worker;
      },
    };
  }

  /** All the workers share the graph, and have committed all that had arrived by the time they did. */
  async healed() {
    await this.until(`${this.workers.size} running workers`, () => this.isWhole());
    const { admin } = this.kafka;
    const ranges = (await Promise.all(Object.values(this.topics.inputs).map((topic) => admin.logRanges(topic)))).flat();
    const ends = ranges.map((range) => ({ ...range, offset: range.stableEnd }));
    const hasCaughtUp = async () =>
      new Positions(await admin.groupOffsets(`${this.prefix}.service`, ends)).distanceTo(ends) === 0;
    await this.until('the service to catch up with its input', hasCaughtUp, 100);
  }

  /** Catching up proves nothing unless new input has got through. */
  async flowsAgain() {
    const { bursts } = this.traffic;
    await this.until('new input', () => this.traffic.bursts >= bursts + 2);
    await this.healed();
  }

  isWhole(): boolean {
    const shares = [...this.workers].map(({ running }) =>
      running?.workers === this.workers.size ? running.partitions : [],
    );
    return shares.every((share) => share.length > 0) && new Set(shares.flat()).size === PARTITIONS;
  }

  /** Pauses the load, and holds the topics against the reference. Gives the number of records in each. */
  async verify() {
    await this.traffic.stop();
    await this.healed();
    await this.settled();
    let logs = await this.readLogs();
    // The offsets of one worker can show a moment before the records of another. Nothing mends a real violation.
    for (let tries = 0; tries < 10 && findViolations(logs).length > 0; tries++) {
      await sleep(500);
      logs = await this.readLogs();
    }
    const violations = findViolations(logs);
    if (violations.length > 0) this.fail(`${violations.length} violations:\n${violations.slice(0, 10).join('\n')}`);
    const counts = Object.entries(logs).map(([name, records]) => [name, records.length]);
    for (const [name, count] of counts) assert.ok(count > 0, `${name} is empty`);
    this.traffic.start();
    return Object.fromEntries(counts);
  }

  /** Waits until no transaction is open on the topics that users read, and gives their ends. */
  settled(): Promise<number[]> {
    const topics = ['account-roots', 'max-balances', 'dead-letters'].map((name) => `${this.prefix}.${name}`);
    return this.until('the end of all transactions', async () => {
      const ranges = (await Promise.all(topics.map((topic) => this.kafka.admin.logRanges(topic)))).flat();
      const isSettled = ranges.every(({ stableEnd, highWatermark }) => stableEnd === highWatermark);
      return isSettled && ranges.map(({ highWatermark }) => highWatermark);
    });
  }

  async until<T>(awaited: string, look: () => T | Promise<T>, intervalMs = 20) {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(intervalMs)) {
      const found = await look();
      if (found) return found;
      const lost = [...this.workers].find(({ hasEnded, log }) => hasEnded && log.at(-1)?.msg !== 'Trapped');
      if (lost) this.fail(`The worker on ${basename(lost.store)} ended by itself: ${await lost.ended}`);
    }
    this.fail(`Waited in vain for ${awaited}`);
  }

  async close({ keepFiles = false } = {}) {
    for (const worker of this.everStarted) worker.signal('SIGKILL');
    for (const proxy of this.proxies) proxy.close();
    await Promise.all([this.traffic.stop(), this.kafka.close()]);
    await Promise.all(this.everStarted.map(({ ended }) => ended));
    if (!keepFiles) rmSync(this.folder, { recursive: true, force: true });
  }

  fail(message: string): never {
    const tail = readFileSync(this.logFile, 'utf8').split('\n').slice(-40).join('\n');
    throw new Error(`${message}\n\nThe workers' logs end:\n${tail}`);
  }

  private launch(store: string, ownEnv: Record<string, string>, args?: string[]): Worker {
    const env = {
      CARDGRAPH_BROKERS: this.brokers,
      CARDGRAPH_PREFIX: this.prefix,
      CARDGRAPH_SESSION_TIMEOUT_MS: `${SESSION_TIMEOUT_MS}`,
      ...(this.options.hasTokens && { CARDGRAPH_TOKEN_KEY_FILE: join(this.folder, 'token.key') }),
      TRAP_FOLDER: this.folder,
      ...this.options.env,
      ...ownEnv,
    };
    const worker = new Worker(store, env, (line) => this.note(`${basename(store)} ${line}`), args);
    this.everStarted.push(worker);
    return worker;
  }

  private async readLogs() {
    const logs = await readLogs(this.brokers, this.prefix);
    return this.options.hasTokens ? withTokens(logs, TOKEN_KEY) : logs;
  }
}
