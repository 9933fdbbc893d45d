import { CardgraphError } from '../../../src/errors.js';
import { MemoryStorage } from '../../../src/pregel/memory-storage.js';
import { partitionOf } from '../../../src/pregel/partition.js';
import { vertexOfKey } from '../../../src/pregel/storage.js';
import type { StoreFolder } from '../../../src/service/restore/store.js';
import type { Process } from './world.js';

/** What outlives a process. */
export const emptyDisk = () => ({ graph: new Map(), checkpoints: new Map(), feed: undefined });

/** A store whose writes take time, go one after another, are whole or not at all, and can find the disk full. */
export function folderOn(disk: ReturnType<typeof emptyDisk>, process: Process): StoreFolder {
  const committed = Object.assign(new MemoryStorage(), { entries: disk.graph });
  const staged = [];
  let written: Promise<unknown> = Promise.resolve();
  const drops = new Map();
  const perform = (step: string, effect: () => void) =>
    new Promise<void>((resolve, reject) => {
      const isFull = process.reach(process, `before ${step}`);
      process.after(process.world.latencyMs(), () => {
        if (isFull) return reject(new CardgraphError('store_full', 'The disk is full.'));
        effect();
        process.reach(process, `after ${step}`);
        process.after(0, resolve);
      });
    });
  const write = (step: string, effect: () => void) => {
    const writing = written.then(() => perform(step, effect));
    written = writing.catch(() => undefined);
    return writing;
  };
  const apply = (writes, checkpoints = new Map()) => {
    committed.apply(writes);
    checkpoints.forEach((text, partition) => disk.checkpoints.set(partition, text));
  };
  const read = (key) => (staged.findLast((epoch) => epoch.has(key)) ?? disk.graph).get(key);

  const open = async (partitions: number) => ({
    directory: process.name,
    partitions,
    committed,
    get isNew() {
      return disk.checkpoints.size === 0;
    },
    get feed() {
      return disk.feed;
    },
    setFeed: async (feed) => void (disk.feed = feed),
    read,
    readMany: (keys) => keys.map(read),
    stage(writes) {
      staged.push(new Map(writes.map(({ key, value }) => [key, value])));
      return (checkpoints) => write('persist', () => (apply(writes, checkpoints), staged.shift()));
    },
    discardStaged: () => void staged.splice(0),
    restore: (writes, checkpoints) => write('restore', () => apply(writes, checkpoints)),
    restoreStandby: (writes, checkpoints) => write('standby', () => apply(writes, checkpoints)),
    checkpoint: (partition) => written.then(() => disk.checkpoints.get(partition)),
    async dropPartition(partition) {
      const forgotten = written.then(() => disk.checkpoints.delete(partition));
      written = forgotten;
      const dropped = Promise.all([forgotten, drops.get(partition)]).then(async () => {
        const keys = [...disk.graph.keys()].filter((key) => partitionOf(vertexOfKey(key), partitions) === partition);
        if (keys.length > 0) await perform('drop', () => keys.forEach((key) => disk.graph.delete(key)));
      });
      drops.set(partition, Promise.allSettled([dropped]));
      await dropped;
    },
    close: () => Promise.all([written, ...drops.values()]),
  });
  return { open, destroy: () => Promise.reject(new Error('No simulated store is damaged')) };
}
