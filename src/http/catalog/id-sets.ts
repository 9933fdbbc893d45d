import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { OWNER_ONLY } from '../../owner-only.js';

const BLOCK_BYTES = 2048;
/** A set is read whole, so one that many ids crowd into stops growing here. It holds 120,000 numbers of 16 digits. */
const MAX_BLOCKS = 1024;
/** Ends each id and fills the rest of a block. No id holds it. */
const END = '\0';
const BLANK = Buffer.alloc(BLOCK_BYTES);

interface IdSet {
  /** The places of its full blocks in the file. */
  blocks: number[];
  /** Its last block, which is in memory. */
  readonly tail: Buffer;
  tailBytes: number;
  /** How many of its blocks hold ids that may be there already. */
  doubtfulBlocks: number;
  hasOverflowed: boolean;
}

/**
 * Some thousands of sets of ids, in a scratch file. Memory holds only a block for each set. The file loses its name as soon
 * as it is open, so nothing is left of it however the process ends.
 */
export class IdSets {
  private readonly sets = new Map<string, IdSet>();
  private readonly freeBlocks: number[] = [];
  private blockCount = 0;
  private file: number | undefined;

  constructor(private readonly directory: string) {}

  /** Appends without reading. Repeats are sorted out once they could be half of the set, so each costs the same. */
  add(name: string, id: string, mayRepeat: boolean): void {
    const set = this.sets.get(name) ?? this.create(name);
    const blocksBefore = set.blocks.length;
    this.append(set, id);
    if (!mayRepeat || set.blocks.length === blocksBefore) return;
    if (2 * ++set.doubtfulBlocks > set.blocks.length) this.rewrite(set, this.idsIn(set));
  }

  /** Overwrites the ids, so that none of their bytes stay in the file. */
  remove(name: string, ids: readonly string[]): void {
    const set = this.sets.get(name);
    if (set === undefined) return;
    const kept = this.idsIn(set);
    for (const id of ids) kept.delete(id);
    this.rewrite(set, kept);
  }

  read(name: string): { ids: Set<string>; isWhole: boolean } {
    const set = this.sets.get(name);
    return { ids: set === undefined ? new Set() : this.idsIn(set), isWhole: !set?.hasOverflowed };
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.sets.clear();
  }

  private create(name: string): IdSet {
    const set = { blocks: [], tail: Buffer.alloc(BLOCK_BYTES), tailBytes: 0, doubtfulBlocks: 0, hasOverflowed: false };
    this.sets.set(name, set);
    return set;
  }

  private append(set: IdSet, id: string): void {
    if (set.tailBytes + Buffer.byteLength(id) >= BLOCK_BYTES) {
      set.hasOverflowed ||= set.blocks.length >= MAX_BLOCKS;
      if (set.blocks.length >= MAX_BLOCKS) return;
      const block = this.freeBlocks.pop() ?? this.blockCount++;
      this.writeBlock(block, set.tail);
      set.blocks.push(block);
      set.tail.fill((set.tailBytes = 0));
    }
    set.tailBytes += set.tail.write(id, set.tailBytes) + END.length;
  }

  private idsIn({ blocks, tail }: IdSet): Set<string> {
    const bytes = Buffer.alloc((blocks.length + 1) * BLOCK_BYTES);
    blocks.forEach((block, at) => readSync(this.file!, bytes, at * BLOCK_BYTES, BLOCK_BYTES, block * BLOCK_BYTES));
    tail.copy(bytes, blocks.length * BLOCK_BYTES);
    return new Set(bytes.toString().match(/[^\0]+/g));
  }

  private rewrite(set: IdSet, ids: Iterable<string>): void {
    const freeBefore = this.freeBlocks.length;
    this.freeBlocks.push(...set.blocks);
    set.blocks = [];
    set.doubtfulBlocks = 0;
    set.tail.fill((set.tailBytes = 0));
    for (const id of ids) this.append(set, id);
    for (const unused of this.freeBlocks.slice(freeBefore)) this.writeBlock(unused, BLANK);
  }

  private writeBlock(block: number, bytes: Buffer): void {
    this.file ??= openUnnamed(this.directory);
    for (let done = 0; done < BLOCK_BYTES;) {
      done += writeSync(this.file, bytes, done, BLOCK_BYTES - done, block * BLOCK_BYTES + done);
    }
  }
}

function openUnnamed(directory: string): number {
  const path = join(directory, `catalog-${randomBytes(8).toString('hex')}`);
  const file = openSync(path, 'wx+', OWNER_ONLY.file);
  unlinkSync(path);
  return file;
}
