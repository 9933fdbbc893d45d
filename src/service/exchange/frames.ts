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
  readonly chunks: ChunkAssembler;
  body: Buffer | undefined;
}

/** Puts one attempt's frames together from the exchange's records. Other attempts' and past epochs' are dropped. */
export class Inbox {
  private readonly epochs = new Map<number, Map<string, PartialFrame>>();
  private firstEpoch = 0;

  constructor(private readonly attempt: string) {}

  add({ key, value }: ReadRecord): void {
    const [attempt, epoch, step, sender, chunk, count] = parseKey(key) ?? [];
    if (attempt !== this.attempt || epoch! < this.firstEpoch || value === null) return;
    let frames = this.epochs.get(epoch!);
    if (frames === undefined) this.epochs.set(epoch!, (frames = new Map<string, PartialFrame>()));
    let frame = frames.get(`${step}/${sender}`);
    if (frame === undefined)
      frames.set(`${step}/${sender}`, (frame = { chunks: new ChunkAssembler(), body: undefined }));
    frame.chunks.add(chunk!, value);
    frame.body ??= frame.chunks.join(count!);
  }

  has(label: Label): boolean {
    return this.bodyOf(label) !== undefined;
  }

  take(label: Label): Buffer | undefined {
    const body = this.bodyOf(label);
    this.epochs.get(label.epoch)?.delete(`${label.step}/${label.sender}`);
    return body;
  }

  /** Also forgets the repeats of frames that were taken. */
  forgetBefore(epoch: number): void {
    this.firstEpoch = epoch;
    for (const old of this.epochs.keys()) if (old < epoch) this.epochs.delete(old);
  }

  private bodyOf({ epoch, step, sender }: Label): Buffer | undefined {
    return this.epochs.get(epoch)?.get(`${step}/${sender}`)?.body;
  }
}

/** A stray record must not stop the workers, for nothing would ever remove it. */
function parseKey(key: Buffer | null): Key | undefined {
  try {
    const parsed: unknown = JSON.parse(String(key));
    return Array.isArray(parsed) ? (parsed as Key) : undefined;
  } catch {
    return undefined;
  }
}
