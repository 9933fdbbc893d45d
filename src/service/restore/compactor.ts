import type { Write } from '../../pregel/storage.js';
import { TAG_BYTES, type GraphSink } from '../commit/changelog.js';

/** An entry is two 32-bit lengths and a flag, and then its key and its value. */
const AT = { keyLength: 0, valueLength: 4, isReplaced: 8, key: 9 };
const TOMBSTONE = -1;

/**
 * Holds the graph's records in their order, and drops those that a later one replaces. They stay bytes outside the heap
 * until the end: making texts of them all and keeping those in a `Map` takes half of a restore's time.
 */
export class Compactor implements GraphSink {
  bytes = 0;
  private entries = Buffer.alloc(0);
  /** The same bytes. A view reads and writes numbers several times as fast as a `Buffer`. */
  private numbers = new DataView(this.entries.buffer);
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
    if (earlier >= 0 && this.hasKey(earlier, key)) this.entries[earlier + AT.isReplaced] = 1;
    this.slots[slot] = this.bytes + 1;
    this.append(key, value);
  }

  /** Gives the writes, to be applied in their order, at most `count` at a time. Then it is empty, and takes records again. */
  *drain(count: number): Generator<Write[]> {
    const { entries, numbers } = this;
    const textOf = (start: number, end: number): string => entries.toString(undefined, start + TAG_BYTES, end);
    let writes: Write[] = [];
    for (let at = 0; at < this.bytes;) {
      const keyEnd = at + AT.key + numbers.getInt32(at + AT.keyLength);
      const valueLength = numbers.getInt32(at + AT.valueLength);
      const end = keyEnd + Math.max(valueLength, 0);
      if (entries[at + AT.isReplaced] === 0) {
        const value = valueLength === TOMBSTONE ? undefined : textOf(keyEnd, end);
        if (writes.push({ key: textOf(at + AT.key, keyEnd), value }) === count) {
          yield writes;
          writes = [];
        }
      }
      at = end;
    }
    if (writes.length > 0) yield writes;
    if (this.bytes > 0) this.slots.fill(0);
    this.bytes = 0;
  }

  private append(key: Buffer, value: Buffer | null): void {
    const at = this.bytes;
    this.bytes += AT.key + key.length + (value?.length ?? 0);
    if (this.bytes > this.entries.length) this.grow(at);
    const { entries, numbers } = this;
    numbers.setInt32(at + AT.keyLength, key.length);
    numbers.setInt32(at + AT.valueLength, value?.length ?? TOMBSTONE);
    entries[at + AT.isReplaced] = 0;
    entries.set(key, at + AT.key);
    if (value !== null) entries.set(value, at + AT.key + key.length);
  }

  /** Pages that are never written take no memory, so it grows in long strides and seldom copies. */
  private grow(filled: number): void {
    const larger = Buffer.allocUnsafeSlow(8 * this.bytes);
    this.entries.copy(larger, 0, 0, filled);
    this.entries = larger;
    this.numbers = new DataView(larger.buffer);
  }

  private hasKey(entry: number, key: Buffer): boolean {
    const { entries } = this;
    if (this.numbers.getInt32(entry + AT.keyLength) !== key.length) return false;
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
