import { hashOf } from '../pregel/partition.js';
import type { Write } from '../pregel/storage.js';
import { TextTable } from './text-table.js';

interface Generation {
  readonly table: TextTable;
  /** The last epoch that wrote here. Until that epoch is on disk, the generation has the only copy and must be kept. */
  lastEpoch: number;
}

/** A table's offsets have 32 bits, and it must have room for one more epoch. */
const MAX_GENERATION_BYTES = 2 ** 30;
const MAX_FILTER_BYTES = 2 ** 24;

/**
 * Encoded vertices, within a budget. Text is several times smaller than decoded objects, and cannot be spoilt by an
 * abandoned epoch. Entries are dropped a generation, half the budget, at a time.
 */
export class Cache {
  /** The newest first. */
  private generations: Generation[];
  private lastEpochOnDisk = 0;
  private readonly generationBytes: number;
  /** A Bloom filter of all keys, if the store was opened empty. It spares a disk read for each card that is new. */
  private written: Uint8Array | undefined;

  constructor(
    private readonly maxBytes: number,
    isStoreEmpty: boolean,
  ) {
    if (isStoreEmpty) this.written = new Uint8Array(Math.ceil(Math.min(maxBytes / 16 + 1, MAX_FILTER_BYTES)));
    this.generationBytes = Math.min(maxBytes / 2, MAX_GENERATION_BYTES);
    this.generations = [this.newGeneration()];
  }

  get bytes(): number {
    return this.generations.reduce((sum, { table }) => sum + table.bytes, 0);
  }

  /** Null if the key is known to be absent, undefined if nothing is known. */
  get(key: string): string | null | undefined {
    const hash = hashOf(key);
    const { written } = this;
    if (written !== undefined && (written[(hash >>> 3) % written.length]! & (1 << (hash & 7))) === 0) return null;
    for (const { table } of this.generations) {
      const value = table.get(key, hash);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** Keeps what was read from disk. */
  put(key: string, value: string): void {
    this.generations[0]!.table.set(key, hashOf(key), value);
  }

  /** Keeps an epoch's writes, even beyond the budget, until `persisted` names it. */
  stage(epoch: number, writes: readonly Write[]): void {
    const { written } = this;
    const newest = this.generations[0]!;
    for (const { key, value } of writes) {
      const hash = hashOf(key);
      newest.table.set(key, hash, value ?? null);
      if (written !== undefined) written[(hash >>> 3) % written.length]! |= 1 << (hash & 7);
    }
    newest.lastEpoch = epoch;
    this.trim();
  }

  persisted(epoch: number): void {
    this.lastEpochOnDisk = epoch;
    this.trim();
  }

  clear(): void {
    this.written = undefined;
    this.generations = [this.newGeneration()];
  }

  trim(): void {
    const { generations } = this;
    if (generations[0]!.table.bytes > this.generationBytes) generations.unshift(this.newGeneration());
    while (this.bytes > this.maxBytes && generations.at(-1)!.lastEpoch <= this.lastEpochOnDisk) generations.pop();
  }

  private newGeneration(): Generation {
    return { table: new TextTable(this.generationBytes), lastEpoch: 0 };
  }
}
