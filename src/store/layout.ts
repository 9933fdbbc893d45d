import { partitionOf, type Placement } from '../pregel/partition.js';
import { vertexOfKey } from '../pregel/storage.js';

/**
 * Raise it, with a migration, when keys, checksums or any shipped program's vertex text change. Version 2 only added
 * fields to a card, so a store of version 1 is read as it is, and gets the new number with its first write.
 */
export const FORMAT_VERSION = 2;

export const MANIFEST_KEY = 'manifest';

export interface KeyRange {
  readonly gte: string;
  readonly lt: string;
}

export const GRAPH_RANGE: KeyRange = { gte: 'g', lt: 'h' };
export const COMMIT_RANGE: KeyRange = { gte: 'commit:', lt: 'commit;' };

export function partitionRange(partition: number): KeyRange {
  return { gte: `g${partition}:`, lt: `g${partition};` };
}

export function graphKey(key: string, partitions: number, placement: Placement = partitionOf): string {
  return `g${placement(vertexOfKey(key), partitions)}:${key}`;
}

export function withoutPartition(graphKey: string): string {
  return graphKey.slice(graphKey.indexOf(':') + 1);
}

export function checkpointKey(partition: number): string {
  return `checkpoint:${partition}`;
}

export function commitKey(number: number): string {
  return COMMIT_RANGE.gte + number;
}

const CHECKSUM_LENGTH = 4;

/** Prefixes a checksum. LevelDB's own are not checked on reads, and a flipped digit would else be published. */
export function withChecksum(key: string, text: string): string {
  const sum = checksum(key, text, 0);
  return String.fromCharCode(digit(sum, 0), digit(sum, 1), digit(sum, 2), digit(sum, 3)) + text;
}

/** Undefined if the checksum does not match. */
export function verifiedText(key: string, stored: string): string | undefined {
  const sum = checksum(key, stored, CHECKSUM_LENGTH);
  for (let at = 0; at < CHECKSUM_LENGTH; at++) if (stored.charCodeAt(at) !== digit(sum, at)) return undefined;
  return stored.slice(CHECKSUM_LENGTH);
}

/** FNV-1a over UTF-16 code units. */
function checksum(key: string, text: string, start: number): number {
  let sum = 0x811c9dc5 | 0;
  for (let at = 0; at < key.length; at++) sum = Math.imul(sum ^ key.charCodeAt(at), 0x01000193);
  for (let at = start; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193);
  return sum ^ (sum >>> 24);
}

/** Six bits as a printable character. */
function digit(sum: number, place: number): number {
  return 0x30 + ((sum >>> (6 * place)) & 0x3f);
}
