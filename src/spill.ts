import { randomBytes } from 'node:crypto';
import { closeSync, ftruncateSync, mkdirSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { CardgraphError, messageOf } from './errors.js';

/**
 * Scratch space that threads share and only append to. Its first bytes lie in memory, and the rest spills to a file.
 * The file loses its name as soon as it is open, so nothing is left of it however the process ends.
 */
export interface Spill {
  readonly directory: string;
  readonly memory: SharedArrayBuffer;
  readonly file: number;
  /** One shared counter: how many bytes have been appended. */
  readonly end: BigInt64Array;
}

/** Where some bytes lie in a spill. */
export type Extent = readonly [offset: number, length: number];

export function openSpill(directory: string, memoryBytes: number): Spill {
  const path = join(directory, `spill-${randomBytes(8).toString('hex')}`);
  const file = explained(directory, () => {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    return openSync(path, 'wx+', 0o600);
  });
  unlinkSync(path);
  const end = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT));
  return { directory, memory: new SharedArrayBuffer(memoryBytes), file, end };
}

export function closeSpill({ file }: Spill): void {
  closeSync(file);
}

/** Frees its disk space, so that a later phase can use it again. */
export function clearSpill({ file, end }: Spill): void {
  ftruncateSync(file);
  end[0] = 0n;
}

export function spilledBytes({ memory, end }: Spill): number {
  return Math.max(0, Number(end[0]) - memory.byteLength);
}

export function append(spill: Spill, bytes: Uint8Array): Extent {
  const extent = [Number(Atomics.add(spill.end, 0, BigInt(bytes.length))), bytes.length] as const;
  const position = filePosition(spill, extent);
  if (position === null) new Uint8Array(spill.memory).set(bytes, extent[0]);
  else {
    explained(spill.directory, () => {
      for (let done = 0; done < bytes.length;) done += writeSync(spill.file, bytes, done, undefined, position + done);
    });
  }
  return extent;
}

export function readInto(spill: Spill, extent: Extent, target: Uint8Array, at = 0): void {
  const [offset, length] = extent;
  const position = filePosition(spill, extent);
  if (position === null) return target.set(new Uint8Array(spill.memory, offset, length), at);
  explained(spill.directory, () => {
    if (readSync(spill.file, target, at, length, position) < length) throw new Error('its file was cut short');
  });
}

/** Fails unless the folder's disk has that much free. */
export function requireRoom(directory: string, bytes: number): void {
  const { bavail, bsize } = statfsSync(directory);
  if (bytes <= bavail * bsize) return;
  const [needed, free] = [bytes, bavail * bsize].map((count) => Math.ceil(count / 2 ** 20).toLocaleString('en-US'));
  throw noRoom(`The build needs about ${needed} MiB more in ${directory}, and ${free} MiB are free.`);
}

/** Null for bytes that lie wholly in memory. The file keeps every offset, so its start is a hole that takes no room. */
function filePosition({ memory }: Spill, [offset, length]: Extent): number | null {
  return offset + length <= memory.byteLength ? null : offset;
}

function explained<Result>(directory: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'ENOSPC' || code === 'EDQUOT') throw noRoom(`The disk that holds ${directory} is full.`);
    throw new CardgraphError('spill_failed', `Cannot spill to ${directory}: ${messageOf(cause)}.`, { cause });
  }
}

function noRoom(cause: string): CardgraphError {
  return new CardgraphError('no_room', `${cause} Make room, or name another disk with --store or --spill-dir.`);
}
