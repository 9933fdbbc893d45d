// One process's view of the simulated cluster, with as little as the ports' contract promises.
import type { KafkaPorts } from '../../../src/service/ports.js';
import { membershipEnded, type Coordinator } from './coordinator.js';
import { Link } from './link.js';
import type { Cluster } from './logs.js';
import type { Process } from './world.js';

const HEARTBEAT_MS = 300;

export interface Surroundings {
  cluster: Cluster;
  coordinator: Coordinator;
  configsOf: (topic: string) => Record<string, string>;
  /** Of appends, the share that is written a second time, later. */
  repeatShare: number;
}

export class SimulatedPorts implements KafkaPorts {
  readonly admin;
  /** The latest that this process has heard of. */
  private generation = 0;
  private readonly links: Link[] = [];

  constructor(
    private readonly process: Process,
    private readonly around: Surroundings,
  ) {
    const { cluster, configsOf } = around;
    const link = this.link();
    const describe = (topic) => [topic, { partitions: cluster.topics.get(topic)!.length, topicId: topic }];
    const trim = (at) => (cluster.logOf(at).logStart = Math.max(cluster.logOf(at).logStart, at.offset));
    this.admin = {
      describeTopics: async (topics) => new Map(topics.map(describe)),
      topicConfigs: async (topic) => configsOf(topic),
      logRanges: (topic) => link.call('ranges', () => cluster.topics.get(topic)!.map((log) => log.range)),
      withLeaderEpochs: async (positions) => positions,
      findCuts: async () => [],
      deleteRecords: (before) => link.call('trim', () => before.forEach(trim)),
    };
  }

  silenceMs = () => 0;

  openReader(from) {
    const { process } = this;
    const { world } = process;
    const link = this.link();
    const cursors = from.map((at) => ({ log: this.around.cluster.logOf(at), offset: at.offset, isNew: true }));
    const due = () => cursors.filter(({ log, offset, isNew }) => isNew || offset < log.range.stableEnd);
    const fetch = (cursor) => {
      const { log, offset } = cursor;
      const { topic, partition, stableEnd } = log.range;
      const most = world.random.chance(0.1) ? offset + 1 + world.random.below(8) : Infinity;
      const nextOffset = Math.max(offset, Math.min(stableEnd, most));
      const records = log.committed(offset, nextOffset);
      Object.assign(cursor, { offset: nextOffset, isNew: false });
      return { topic, partition, records, nextOffset, stableEnd };
    };
    // The service aborts a poll only when it is done with the reader.
    const poll = (signal) =>
      link.wait((resolve, reject) => {
        const giveUp = () => resolve([]);
        const look = () => {
          if (due().length === 0) return;
          for (const { log } of cursors) log.waiters.delete(look);
          link
            .call('fetch', () => due().map(fetch))
            .finally(() => signal.removeEventListener('abort', giveUp))
            .then(resolve, reject);
        };
        if (signal.aborted) return giveUp();
        signal.addEventListener('abort', giveUp);
        for (const { log } of cursors) log.waiters.add(look);
        look();
      });
    return { poll, close: link.close };
  }

  async openWriter(id, { transactionTimeoutMs }) {
    const { cluster } = this.around;
    const author = { name: this.process.name, generation: this.generation };
    const link = this.link();
    const writer = await link.call('fence', () => cluster.initWriter(id));
    const commit = async ({ writes, groupOffsets }) => {
      const begin = () => cluster.begin(writer, writes, transactionTimeoutMs, author);
      const ends = await link.call('write', begin, 'transaction_aborted');
      if (groupOffsets) await this.sendOffsets(link, writer, groupOffsets);
      await link.call('commit', () => cluster.commit(writer), 'commit_unknown');
      return ends;
    };
    return { commit, probe: (offsets) => this.sendOffsets(link, writer, offsets), close: link.close };
  }

  /** A coordinator that is loading the group refuses, and is asked again. */
  async sendOffsets(link: Link, writer, { member }) {
    const { cluster, coordinator } = this.around;
    const check = () => {
      cluster.checkFence(writer);
      if (coordinator.loadingMs === 0) coordinator.checkGeneration(member);
      return coordinator.loadingMs;
    };
    for (let waitMs; (waitMs = await link.call('offsets', check, 'transaction_aborted')) > 0;)
      await link.wait((resolve) => this.process.after(waitMs, resolve));
  }

  openAppender() {
    const { cluster, repeatShare } = this.around;
    const { world } = this.process;
    const link = this.link();
    const write = (writes) => writes.map((to) => cluster.logOf(to).append(to.records));
    let last = Promise.resolve([]);
    const append = (writes) => {
      if (world.random.chance(repeatShare)) world.after(world.random.below(2000), () => write(writes));
      return (last = last.then(() => link.call('append', () => write(writes))));
    };
    return { append, close: link.close };
  }

  openGroup(_, { sessionTimeoutMs }) {
    const { process } = this;
    const { world } = process;
    const { coordinator } = this.around;
    let [link, lives, ended] = [this.link(), 0, new AbortController()];
    const id = () => `${process.name}/${lives}`;
    process.onSilence = (forMs) => {
      const memberId = id();
      if (forMs > sessionTimeoutMs) world.after(sessionTimeoutMs, () => coordinator.remove(memberId));
    };
    const join = (request) => {
      ended.abort(membershipEnded());
      const [memberId, own] = [id(), (ended = new AbortController())];
      return link.wait((resolve, reject) => {
        const answer = (generation, assignment) => {
          const heartbeat = () => link.call('heartbeat', () => coordinator.heartbeat(memberId, generation));
          process.reach(process, 'after join');
          process.after(world.latencyMs(), () => {
            this.generation = generation;
            resolve({ generation, memberId, assignment, ended: own.signal, heartbeat });
          });
        };
        const end = () =>
          process.after(0, () =>
            process.after(coordinator.loadingMs + world.random.below(HEARTBEAT_MS), () => {
              own.abort(membershipEnded());
              reject(own.signal.reason);
            }),
          );
        coordinator.join(memberId, request, answer, end);
      });
    };
    const leave = async () => {
      const memberId = id();
      world.after(world.latencyMs(), () => coordinator.remove(memberId));
      ended.abort(membershipEnded());
      void link.close();
      [link, lives] = [this.link(), lives + 1];
    };
    return { join, leave };
  }

  async close() {
    await Promise.all(this.links.map((link) => link.close()));
  }

  private link() {
    this.links.push(new Link(this.process));
    return this.links.at(-1)!;
  }
}
