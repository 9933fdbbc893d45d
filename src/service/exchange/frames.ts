import { ChunkAssembler, split } from './chunks.js';
import type { NewRecord, ReadRecord } from '../ports.js';

/** Names a frame within its attempt. */
export interface Label {
  readonly epoch: number;
  /** A superstep's number, or the name of another step. */
  readonly step: number | string;
  readonly sender: number;
}

type Key = [attempt: string, epoch: number, step: number | string, sender: number, chunk: number, chunks: number];

export function frameRecords(attempt: string, label: Label, body: Buffer, chunkBytes: number): NewRecord[] {
  return split(body, chunkBytes).map((value, chunk, { length }) => {
    const key: Key = [attempt, label.epoch, label.step, label.sender, chunk, length];
    return { key: JSON.stringify(key), value };
  });
}

interface PartialFrame {
  readonly epoch: number;
  readonly chunks: ChunkAssembler;
  body: Buffer | undefined;
}

/** Puts one attempt's frames together from the exchange's records. Other attempts' and past epochs' are dropped. */
export class Inbox {
  private readonly frames = new Map<string, PartialFrame>();
  private firstEpoch = 0;

  constructor(
    private readonly attempt: string,
    private readonly ignores?: (step: Label['step']) => boolean,
  ) {}

  add({ key, value }: ReadRecord): void {
    const parsed = parseKey(key);
    if (parsed === undefined || value === null) return;
    const [attempt, epoch, step, sender, chunk, count] = parsed;
    if (attempt !== this.attempt || epoch < this.firstEpoch || this.ignores?.(step)) return;
    const id = idOf({ epoch, step, sender });
    const frame = this.frames.get(id) ?? { epoch, chunks: new ChunkAssembler(), body: undefined };
    this.frames.set(id, frame);
    frame.chunks.add(chunk, value);
    frame.body ??= frame.chunks.join(count);
  }

  has(label: Label): boolean {
    return this.frames.get(idOf(label))?.body !== undefined;
  }

  take(label: Label): Buffer | undefined {
    const body = this.frames.get(idOf(label))?.body;
    this.frames.delete(idOf(label));
    return body;
  }

  /** Drops the frames of earlier epochs, including duplicates of those that were taken. */
  forgetBefore(epoch: number): void {
    this.firstEpoch = epoch;
    for (const [id, frame] of this.frames) if (frame.epoch < epoch) this.frames.delete(id);
  }
}

function idOf({ epoch, step, sender }: Label): string {
  return `${epoch}/${step}/${sender}`;
}

/** Undefined for a key that no worker wrote. Such a record is skipped, since nothing would ever remove it. */
function parseKey(key: Buffer | null): Key | undefined {
  try {
    const parsed: unknown = JSON.parse(String(key));
    return Array.isArray(parsed) ? (parsed as Key) : undefined;
  } catch {
    return undefined;
  }
}
