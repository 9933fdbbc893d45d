import { randomInt } from 'node:crypto';
import { keep, prefetchAll, touch } from './prefetch.js';
import { doubled, withRoom } from './typed-arrays.js';

const FIRST_SLOTS = 16;
/** Keeps anyone from choosing ids that collide. The numbers do not depend on it. */
const SEED = randomInt(2 ** 31);

let hashes = new Int32Array(0);

/**
 * Numbers ids from 0, in the order in which they come. Each message looks its target up here. A `Map` would read other
 * ids on its way to the right one, and in a large graph each of those is a wait for main memory.
 */
export class IdNumbers {
  /** By number. */
  readonly ids: string[] = [];
  /** Open addressing. A slot is a hash and its id's number plus one, which is 0 where the slot is free. */
  private slots = new Int32Array(2 * FIRST_SLOTS);

  numberOf(id: string): number {
    return this.find(id, hashOf(id));
  }

  /** Replaces each id in the list by its number. For many ids, that is several times as fast as one at a time. */
  numberAll(targets: (string | number)[]): void {
    const { slots, ids } = this;
    const count = targets.length;
    const mask = slots.length - 1;
    hashes = withRoom(hashes, count);
    prefetchAll(targets);
    for (let at = 0; at < count; at++) {
      const target = targets[at]!;
      hashes[at] = typeof target === 'string' ? hashOf(target) : 0;
    }
    let sum = 0;
    for (let at = 0; at < count; at++) sum += slots[(hashes[at]! << 1) & mask]! & 1;
    for (let at = 0; at < count; at++) {
      const taken = slots[((hashes[at]! << 1) & mask) + 1]!;
      if (taken > 0) sum += touch(ids[taken - 1]);
    }
    keep(sum);
    for (let at = 0; at < count; at++) {
      const target = targets[at]!;
      if (typeof target === 'string') targets[at] = this.find(target, hashes[at]!);
    }
  }

  private find(id: string, hash: number): number {
    const { slots, ids } = this;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && ids[slots[slot + 1]! - 1] === id) return slots[slot + 1]! - 1;
    }
    slots[slot] = hash;
    slots[slot + 1] = ids.push(id);
    if (4 * ids.length > slots.length) this.slots = doubled(slots);
    return ids.length - 1;
  }
}

function hashOf(id: string): number {
  let hash = SEED;
  for (let at = 0; at < id.length; at++) {
    hash = Math.imul(hash ^ id.charCodeAt(at), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash;
}
