import type { Write } from '../../pregel/storage.js';
import { TAG_BYTES, type GraphSink } from '../commit/changelog.js';

/** An entry is three 32-bit numbers, and then its key and its value. */
const AT = { keyLength: 0, valueLength: 4, isReplaced: 8, key: 12 };
const TOMBSTONE = -1;

/**
 * Holds the graph's records in their order, and drops those that a later one replaces. They stay bytes outside the heap
 * until the end: making texts of them all and keeping those in a `Map` takes half of a restore's time.
 */
export class Compactor implements GraphSink {
  /** How many records are not known to be replaced. */
  size = 0;
  bytes = 0;
  private entries = Buffer.alloc(0);
  /**
   * By the hash of a key, one more than where the latest entry with that hash lies. Where two keys share a slot, an old
   * version can go unnoticed. That is harmless, as the newer one is written after it.
   */
  private readonly slots: Uint32Array;

  constructor(slotCount: number) {
    this.slots = new Uint32Array(Math.ceil(slotCount));
  }

  add(key: Buffer, value: Buffer | null): void {
    const slot = hashOf(key) % this.slots.length;
    const earlier = this.slots[slot]! - 1;
    if (earlier >= 0 && this.hasKey(earlier, key)) this.entries.writeInt32LE(1, earlier + AT.isReplaced);
    else this.size++;
    this.slots[slot] = this.bytes + 1;
    this.append(key, value);
  }

  /** Gives the writes, to be applied in their order, and starts anew. */
  take(): Write[] {
    const { entries } = this;
    const textOf = (start: number, end: number): string => entries.toString(undefined, start + TAG_BYTES, end);
    const writes: Write[] = [];
    for (let at = 0; at < this.bytes;) {
      const keyEnd = at + AT.key + entries.readInt32LE(at + AT.keyLength);
      const valueLength = entries.readInt32LE(at + AT.valueLength);
      const end = keyEnd + Math.max(valueLength, 0);
      if (entries.readInt32LE(at + AT.isReplaced) === 0) {
        writes.push({
          key: textOf(at + AT.key, keyEnd),
          value: valueLength === TOMBSTONE ? undefined : textOf(keyEnd, end),
        });
      }
      at = end;
    }
    if (this.size > 0) this.slots.fill(0);
    this.size = this.bytes = 0;
    return writes;
  }

  private append(key: Buffer, value: Buffer | null): void {
    const at = this.bytes;
    this.bytes += AT.key + key.length + (value?.length ?? 0);
    if (this.bytes > this.entries.length) this.entries = Buffer.concat([this.entries], 2 * this.bytes);
    const { entries } = this;
    entries.writeInt32LE(key.length, at + AT.keyLength);
    entries.writeInt32LE(value?.length ?? TOMBSTONE, at + AT.valueLength);
    entries.writeInt32LE(0, at + AT.isReplaced);
    entries.set(key, at + AT.key);
    if (value !== null) entries.set(value, at + AT.key + key.length);
  }

  private hasKey(entry: number, key: Buffer): boolean {
    const { entries } = this;
    if (entries.readInt32LE(entry + AT.keyLength) !== key.length) return false;
    for (let at = 0; at < key.length; at++) if (entries[entry + AT.key + at] !== key[at]) return false;
    return true;
  }
}

/** FNV-1a, without its sign bit. */
function hashOf(key: Buffer): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key[at]!, 0x01000193);
  return hash >>> 1;
}
