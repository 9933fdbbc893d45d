import type { Write } from '../pregel/storage.js';

interface Generation {
  /** Null records that the key was deleted. */
  readonly entries: Map<string, string | null>;
  bytes: number;
  /** The last epoch that wrote here. Until that is on disk, this is the only copy. */
  lastEpoch: number;
}

/** The map's slot and two string headers. */
const BYTES_PER_ENTRY = 96;
/** V8 refuses a map of more than 2^24 entries. */
const MAX_GENERATION_BYTES = 2 ** 30;

/**
 * Encoded vertices, within a budget. Text is several times smaller than decoded objects, costs the garbage collector
 * little, and cannot be spoilt by an abandoned epoch. Entries are dropped a generation, half the budget, at a time.
 */
export class Cache {
  /** The newest first. */
  private generations: Generation[] = [newGeneration()];
  private lastEpochOnDisk = 0;

  constructor(private readonly maxBytes: number) {}

  get bytes(): number {
    return this.generations.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Null if the key is known to be absent, undefined if nothing is known. */
  get(key: string): string | null | undefined {
    for (const { entries } of this.generations) {
      const value = entries.get(key);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** Keeps what was read from disk. */
  put(key: string, value: string | null): void {
    const newest = this.generations[0]!;
    const replaced = newest.entries.get(key);
    newest.entries.set(key, value);
    newest.bytes += (value?.length ?? 0) - (replaced?.length ?? 0);
    if (replaced === undefined) newest.bytes += BYTES_PER_ENTRY + key.length;
  }

  /** Keeps an epoch's writes, even beyond the budget, until `persisted` names it. */
  stage(epoch: number, writes: readonly Write[]): void {
    for (const { key, value } of writes) this.put(key, value ?? null);
    this.generations[0]!.lastEpoch = epoch;
    this.trim();
  }

  persisted(epoch: number): void {
    this.lastEpochOnDisk = epoch;
    this.trim();
  }

  clear(): void {
    this.generations = [newGeneration()];
  }

  trim(): void {
    const { generations } = this;
    const isFull = generations[0]!.bytes > Math.min(this.maxBytes / 2, MAX_GENERATION_BYTES);
    if (isFull) generations.unshift(newGeneration());
    while (this.bytes > this.maxBytes && generations.at(-1)!.lastEpoch <= this.lastEpochOnDisk) generations.pop();
  }
}

function newGeneration(): Generation {
  return { entries: new Map(), bytes: 0, lastEpoch: 0 };
}
