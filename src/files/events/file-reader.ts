import { stat } from 'node:fs/promises';
import type { CardEvent } from '../../cards/event.js';
import { unlessRejected } from '../../errors.js';
import type { Batch, EventReader } from '../../pipeline/ports.js';
import { batchesOf } from '../batches.js';
import { deadLetterOf, readEventFiles, type EventFileOptions, type FileEvent } from './read-events.js';

/** Tells how much of some files has been read. That is known only if each has a size, which a pipe has not. */
export async function meterFiles(
  files: readonly string[],
): Promise<{ onRead: (bytes: number) => void; shareRead: () => number | null }> {
  const sizes = await Promise.all(files.map(async (file) => (await stat(file).catch(() => undefined))?.size ?? 0));
  const totalBytes = sizes.includes(0) ? 0 : sizes.reduce((sum, size) => sum + size, 0);
  let readBytes = 0;
  return {
    onRead: (bytes) => (readBytes += bytes),
    shareRead: () => (totalBytes === 0 ? null : Math.min(1, readBytes / totalBytes)),
  };
}

/** Files of card events as one input. */
export async function fileReader(
  files: readonly string[],
  options: Omit<EventFileOptions, 'onRead'>,
): Promise<EventReader<CardEvent, Batch<FileEvent>>> {
  const { onRead, shareRead } = await meterFiles(files);
  return {
    batches: (size) => batchesOf(readEventFiles(files, { ...options, onRead }), size),
    decode: ({ event }) => unlessRejected(event),
    letterOf: ({ items }, rejection) => deadLetterOf(items[rejection.index]!, rejection),
    shareRead,
  };
}
