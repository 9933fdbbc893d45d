const SEED = 0x9747b28c;
const MULTIPLIER = 0x5bd1e995;

const encoder = new TextEncoder();
let scratch = new Uint8Array(1024);

/** Gives a vertex its partition, from 0. It must give the same answer on every worker, for as long as a store lives. */
export type Placement = (id: string, partitions: number) => number;

/** The default placement: the partition in which Java's Kafka producer places this key. */
export function partitionOf(id: string, partitions: number): number {
  return hashOf(id) % partitions;
}

/** Kafka's murmur2 of the UTF-8 bytes, without its sign bit. */
export function hashOf(id: string): number {
  const length = writeUtf8(id);
  const bytes = scratch;
  let hash = SEED ^ length;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const word = Math.imul(
      bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24),
      MULTIPLIER,
    );
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  if (at < length) {
    for (let shift = 0; at < length; at++, shift += 8) hash ^= bytes[at]! << shift;
    hash = Math.imul(hash, MULTIPLIER);
  }
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return (hash ^ (hash >>> 15)) & 0x7fffffff;
}

// Most ids are short and ASCII, and copying those by hand is several times as fast as a call to the encoder.
function writeUtf8(id: string): number {
  if (id.length * 3 > scratch.length) scratch = new Uint8Array(id.length * 3);
  for (let at = 0; at < id.length; at++) {
    const unit = id.charCodeAt(at);
    if (unit > 0x7f) return encoder.encodeInto(id, scratch).written;
    scratch[at] = unit;
  }
  return id.length;
}
