// One seeded run: the real service and card program, on workers that suffer faults at randomly chosen steps.
import assert from 'node:assert/strict';
import { cardProgram } from '../../../src/cards/program.js';
import { Rejection } from '../../../src/errors.js';
import { topicNames } from '../../../src/kafka/topic-layout.js';
import { partitionOf } from '../../../src/pregel/partition.js';
import { vertexOfKey } from '../../../src/pregel/storage.js';
import { Worker } from '../../../src/service/worker.js';
import { BAD_KEY, findViolations } from '../../faults/support/verifier.js';
import { toCardEvent } from '../../support/card-graph.js';
import { tangle } from '../../support/tangles.js';
import { Coordinator } from './coordinator.js';
import { emptyDisk, folderOn } from './disk.js';
import { Cluster } from './logs.js';
import { SimulatedPorts } from './ports.js';
import { Process, World } from './world.js';

/** Each step at which a fault can strike, and about how often a run reaches it. */
const STEPS = {
  join: 6,
  ranges: 25,
  fence: 10,
  heartbeat: 8,
  offsets: 16,
  write: 12,
  commit: 12,
  append: 80,
  fetch: 80,
  trim: 3,
  restore: 12,
  standby: 10,
  persist: 8,
  drop: 2,
};
export const FAULTS = ['crash', 'lose store', 'old store', 'freeze', 'fail', 'stop', 'add worker', 'compact'];

const SESSION_TIMEOUT_MS = 3000;
const HOUR_MS = 3_600_000;
const MAX_EVENTS = 200_000;

const topics = topicNames({ prefix: 'sim' });
const inputs = Object.values(topics.inputs).map((topic) => ({ topic, decode }));
const job = { program: cardProgram, prefix: 'sim', topics, inputs };

function decode({ value }) {
  if (value === null) throw new Rejection('no_value', 'The record has no value.');
  return toCardEvent(JSON.parse(value));
}

export class Schedule {
  /** The faults that struck, the points where they did, and the messages that workers logged. */
  readonly seen = new Set<string>();
  readonly world: World;
  private readonly around;
  private readonly workers = new Map();
  private readonly unsent;
  private readonly problems: string[] = [];
  private readonly generations = new Map();
  private readonly standbyReplicas: number;
  private faults;
  private started = 0;

  constructor(private readonly seed: number) {
    const world = (this.world = new World(seed));
    const { pick, below } = world.random;
    const cluster = new Cluster(world);
    const partitions = pick([1, 2, 3, 4, 4, 6]);
    for (const { topic } of inputs) cluster.createTopic(topic, 1 + below(5));
    for (const topic of [...Object.values(topics.outputs), topics.deadLetters, topics.changelog, topics.exchange])
      cluster.createTopic(topic, partitions);
    cluster.onCommit = (transaction) => this.committed(transaction);
    // A small limit splits frames, write sets and vertices into chunks.
    const configs = {
      'max.message.bytes': pick(['120', '1000000', '1000000', '1000000']),
      'delete.retention.ms': '86400000',
    };
    this.around = {
      cluster,
      coordinator: new Coordinator(world),
      configsOf: () => configs,
      repeatShare: pick([0, 0.02, 0.2]),
    };
    this.standbyReplicas = pick([0, 1, 1, 1, 2]);
    this.unsent = tangle(seed, { cards: 7, events: 20 });
    this.faults = Array.from({ length: 2 + below(6) }, () => {
      const step = pick(Object.keys(STEPS));
      const side = step === 'join' ? 'after' : pick(['before', 'after']);
      return { fault: pick(FAULTS), point: `${side} ${step}`, countdown: below(STEPS[step]) };
    });
  }

  /** Rejects, with the seed and the last things that happened, unless all ends well. */
  async run() {
    const { world } = this;
    try {
      for (let count = 1 + world.random.below(3); count > 0; count--) this.start();
      do {
        this.send();
        await world.settle(HOUR_MS, MAX_EVENTS);
      } while (this.unsent.length > 0);
      this.check();
      this.faults = [];
      for (const [process, { service }] of this.workers) process.after(0, () => service.stop());
      await world.settle(HOUR_MS, MAX_EVENTS);
      assert.deepEqual([this.problems, this.workers.size], [[], 0], 'Not all workers stop cleanly');
    } catch (cause) {
      const trace = world.trace.slice(-60).join('\n');
      throw new Error(`SIMULATION_SEED=${this.seed} fails: ${cause.message}\n${trace}`, { cause });
    }
  }

  private start(disk = emptyDisk()) {
    const { world, workers } = this;
    const process = new Process(world, `w${this.started++}`, (_, point) => this.reach(process, point));
    const log = (...parts) => {
      this.seen.add(parts.at(-1));
      world.note(`${process.name} ${JSON.stringify(parts)}`);
    };
    const service = new Worker({
      job,
      kafka: new SimulatedPorts(process, this.around),
      folder: folderOn(disk, process),
      logger: { debug: log, info: log, warn: log, error: log },
      clock: process.clock,
      settings: {
        sessionTimeoutMs: SESSION_TIMEOUT_MS,
        batchSize: world.random.pick([2, 5, 100]),
        restoreBatchBytes: world.random.pick([100, 2000, 50_000]),
        standbyReplicas: this.standbyReplicas,
        acceptableLag: world.random.pick([0, 20, 40_000]),
        topicCheckIntervalMs: 1000 * HOUR_MS,
      },
    });
    workers.set(process, { service, disk, backup: structuredClone(disk) });
    const ended = (error?) => {
      workers.delete(process);
      if (error) this.problems.push(`${process.name} ended with ${error.stack}`);
    };
    process.after(world.random.pick([0, 0, world.random.below(300)]), () => service.run().then(() => ended(), ended));
  }

  private send() {
    const { random } = this.world;
    const records = this.unsent.splice(0, 1 + random.below(6)).map((event) => ({
      topic: 'balance' in event ? topics.inputs.balances : topics.inputs.transfers,
      key: event.card,
      value: JSON.stringify(event),
    }));
    for (const { topic, ...record } of [...records, { topic: random.pick(inputs).topic, key: BAD_KEY, value: null }]) {
      const logs = this.around.cluster.topics.get(topic);
      logs[partitionOf(record.key, logs.length)].append([record]);
    }
  }

  /** Input follows commits, so that faults strike under load. */
  private committed({ author, logs }) {
    const { world, generations } = this;
    if (world.random.chance(0.4)) world.after(world.random.below(30), () => this.unsent.length > 0 && this.send());
    for (const log of logs) {
      if (author.generation < generations.get(log)) this.problems.push(`${author.name} wrote after it was replaced`);
      else generations.set(log, author.generation);
    }
  }

  private reach(process: Process, point: string): boolean {
    if (!process.isAlive || !this.workers.has(process)) return false;
    const [due] = this.faults.filter((fault) => fault.point === point && fault.countdown-- === 0);
    if (due === undefined) return false;
    this.world.note(`${process.name} FAULT ${due.fault} ${point}`);
    this.seen.add(due.fault).add(point);
    this.strike(process, due.fault);
    return due.fault === 'fail';
  }

  private strike(process: Process, fault: string) {
    const { world, workers } = this;
    const { pick, below } = world.random;
    const worker = workers.get(process);
    const replaceWith = (disk) => {
      const isNoneLeft = () => [...workers.values()].every(({ isStopping }) => isStopping);
      const restart = () => (isNoneLeft() || world.random.chance(0.7)) && this.start(disk);
      world.after(pick([0, below(3 * SESSION_TIMEOUT_MS)]), restart);
    };
    if (fault === 'compact') for (const log of this.around.cluster.topics.get(topics.changelog)) log.compact();
    if (fault === 'add worker' || (fault === 'freeze' && workers.size === 1)) this.start();
    if (fault === 'freeze') this.freeze(process);
    if (fault === 'stop') {
      worker.isStopping = true;
      process.after(0, () => worker.service.stop());
      world.after(below(SESSION_TIMEOUT_MS), () => this.start());
    }
    const disk = { crash: worker.disk, 'lose store': emptyDisk(), 'old store': worker.backup }[fault];
    if (disk === undefined) return;
    process.crash();
    workers.delete(process);
    replaceWith(disk);
  }

  /** A worker does most harm if it wakes while the coordinator is loading the group. */
  private freeze(process: Process) {
    const { world } = this;
    const frozenMs = world.random.below(3 * SESSION_TIMEOUT_MS);
    const move = () => this.around.coordinator.move(world.random.below(SESSION_TIMEOUT_MS));
    if (world.random.chance(0.5)) world.after(frozenMs, move);
    process.freeze(frozenMs);
  }

  private check() {
    const { cluster } = this.around;
    assert.deepEqual(this.problems, [], this.problems[0]);
    for (const { service } of this.workers.values()) assert.match(service.status.state, /^(running|spare)$/);
    const recordsOf = (name) =>
      cluster.topics.get(`sim.${name}`).flatMap((log) =>
        log.committed().map(({ key, value, offset }) => ({
          partition: log.partition,
          offset,
          key: String(key),
          payload: value && String(value),
        })),
      );
    const names = ['transfers', 'balances', 'account-roots', 'max-balances', 'dead-letters'];
    const violations = findViolations(Object.fromEntries(names.map((name) => [name, recordsOf(name)])));
    assert.deepEqual(violations, [], violations[0]);
    this.checkStores(recordsOf('account-roots'));
  }

  /** The partitions are evenly shared, each has as many standby copies as it should, and all of those equal the owner's. */
  private checkStores(published) {
    const workers = [...this.workers.values()];
    const { length: count } = this.around.cluster.topics.get(topics.changelog);
    const owned = workers.map(({ service }) => service.status.owners.filter(({ isSelf }) => isSelf).length);
    assert.ok(Math.max(...owned) - Math.min(...owned) <= 1, `The shares are ${owned}`);
    const cards = [];
    for (let partition = 0; partition < count; partition++) {
      const entriesOf = ({ disk }) =>
        new Map([...disk.graph].filter(([key]) => partitionOf(vertexOfKey(key), count) === partition));
      const own = entriesOf(workers.find(({ service }) => service.status.owners[partition].isSelf));
      const holders = workers.filter(({ disk }) => disk.checkpoints.has(partition));
      assert.equal(holders.length, Math.min(1 + this.standbyReplicas, workers.length), 'A partition has other copies');
      for (const worker of workers)
        assert.deepEqual(entriesOf(worker), holders.includes(worker) ? own : new Map(), 'A copy differs');
      cards.push(...[...own.keys()].filter((key) => !key.includes('\0')));
    }
    assert.deepEqual(cards.sort(), [...new Set(published.map(({ key }) => key))].sort(), 'The stores hold other cards');
  }
}
