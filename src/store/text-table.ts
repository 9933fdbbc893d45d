import { doubled } from '../pregel/typed-arrays.js';

/** An entry is its key's length in UTF-16 units, its length in bytes, and then key and value as one UTF-8 text. */
const HEADER_BYTES = 8;
const NULL_FLAG = 2 ** 31;
const SLOT_BYTES = 8;
const FIRST_SLOTS = 64;
const FIRST_BYTES = 4096;
const MAX_HAND_COPY = 32;

/**
 * A map of texts that only grows, and lies outside the JavaScript heap. A `Map` of a million vertices costs the garbage
 * collector a third of a load's time, and six trips to main memory a look-up; this costs it nothing, and takes two.
 */
export class TextTable {
  /** Open addressing. A slot is a hash and its entry's offset, which is 0 where the slot is free. */
  private slots = new Uint32Array(2 * FIRST_SLOTS);
  private entries = Buffer.allocUnsafeSlow(FIRST_BYTES);
  private end = HEADER_BYTES;
  private size = 0;

  /** It takes more than `expectedBytes` if it must. */
  constructor(private readonly expectedBytes: number) {}

  get bytes(): number {
    return this.size === 0 ? 0 : this.end + this.slots.byteLength;
  }

  get(key: string, hash: number): string | null | undefined {
    const offset = this.slots[this.find(key, hash) + 1]!;
    if (offset === 0) return undefined;
    if (this.entries.readUInt32LE(offset) >= NULL_FLAG) return null;
    return this.textAt(offset).slice(key.length);
  }

  set(key: string, hash: number, value: string | null): void {
    const slot = this.find(key, hash);
    const isNew = this.slots[slot + 1] === 0;
    this.slots[slot] = hash;
    this.slots[slot + 1] = this.append(key, value);
    if (isNew && 2 * SLOT_BYTES * ++this.size > this.slots.byteLength) this.slots = doubled(this.slots);
  }

  /** The key's slot, or the free one where it belongs. */
  private find(key: string, hash: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const offset = slots[slot + 1]!;
      if (offset === 0 || (slots[slot] === hash && this.hasKey(offset, key))) return slot;
    }
  }

  private hasKey(offset: number, key: string): boolean {
    const { entries } = this;
    if (entries.readUInt32LE(offset) % NULL_FLAG !== key.length) return false;
    for (let at = 0; at < key.length; at++) {
      const unit = key.charCodeAt(at);
      if (unit > 0x7f) return this.textAt(offset).startsWith(key);
      if (unit !== entries[offset + HEADER_BYTES + at]) return false;
    }
    return true;
  }

  private textAt(offset: number): string {
    const start = offset + HEADER_BYTES;
    return this.entries.toString(undefined, start, start + this.entries.readUInt32LE(offset + 4));
  }

  private append(key: string, value: string | null): number {
    const offset = this.end;
    const start = offset + HEADER_BYTES;
    this.reserve(start + 3 * (key.length + (value?.length ?? 0)));
    const length = this.write(value ?? '', this.write(key, start)) - start;
    this.entries.writeUInt32LE(key.length + (value === null ? NULL_FLAG : 0), offset);
    this.entries.writeUInt32LE(length, offset + 4);
    this.end += HEADER_BYTES + length;
    return offset;
  }

  /** Returns the end. For short ASCII, a loop is quicker than the call into Node. */
  private write(text: string, start: number): number {
    const { entries } = this;
    if (text.length > MAX_HAND_COPY) return start + entries.write(text, start);
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit > 0x7f) return start + entries.write(text, start);
      entries[start + at] = unit;
    }
    return start + text.length;
  }

  /** Pages that are never written take no memory, so it can grow in long strides and seldom copy. */
  private reserve(bytes: number): void {
    if (bytes <= this.entries.length) return;
    const stride = Math.min(16 * bytes, 1.25 * this.expectedBytes);
    const larger = Buffer.allocUnsafeSlow(Math.ceil(Math.max(1.5 * bytes, stride)));
    this.entries.copy(larger, 0, 0, this.end);
    this.entries = larger;
  }
}
