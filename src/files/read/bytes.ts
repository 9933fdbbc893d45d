import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { CardgraphError } from '../../errors.js';
import { unreadable } from '../failures.js';

export type Chunks<Chunk> = AsyncGenerator<Chunk, void, undefined>;

export interface Bytes {
  /** The first few kilobytes, which `chunks` gives again. */
  readonly head: Buffer;
  readonly chunks: Chunks<Buffer>;
  readonly isCompressed: boolean;
}

const HEAD_BYTES = 4096;
const GZIP = '1f8b';
const SAVE_AS_CSV = 'Save it as CSV, and name that file.';
const UNPACK = 'Unpack it first, or use gzip.';
const REFUSED: readonly (readonly [start: string, cause: string])[] = [
  ['504b0304', `it is a workbook or a zip archive. Save a workbook as CSV, or unpack an archive, and name that file.`],
  ['d0cf11e0', `it is an Excel workbook. ${SAVE_AS_CSV}`],
  ['28b52ffd', `it is compressed with zstd. ${UNPACK}`],
  ['fd377a585a', `it is compressed with xz. ${UNPACK}`],
  ['425a683.314159', `it is compressed with bzip2. ${UNPACK}`],
  ['4f626a01', 'it is an Avro file. Convert it to CSV, JSON Lines or Parquet.'],
  ['255044462d', 'it is a PDF document. Export the table as CSV.'],
];

export function displayName(file: string): string {
  return file === '-' ? 'standard input' : file;
}

export function unsupported(file: string, cause: string): CardgraphError {
  return new CardgraphError('file_format', `Cannot read ${displayName(file)}: ${cause}`);
}

/** A file's content, unpacked if it is gzipped. "-" is standard input. `onRead` counts the bytes of the file itself. */
export async function openBytes(file: string, onRead?: (bytes: number) => void): Promise<Bytes> {
  const stored = await withHead(explained(file, file === '-' ? process.stdin : createReadStream(file), onRead));
  const isCompressed = startsWith(stored.head, GZIP);
  const { head, chunks } = isCompressed ? await withHead(explained(file, gunzipped(stored.chunks))) : stored;
  const refusal = REFUSED.find(([start]) => startsWith(head, start));
  if (refusal !== undefined) throw unsupported(file, refusal[1]);
  return { head, chunks, isCompressed };
}

/** A dot in `hex` stands for any digit. */
export function startsWith(bytes: Buffer, hex: string): boolean {
  return new RegExp(`^${hex}`).test(bytes.toString('hex', 0, hex.length / 2));
}

/** Gives back what was taken from `rest` to look at, and then the rest. */
export function resumed<Chunk>(taken: Chunk[], rest: Chunks<Chunk>): Chunks<Chunk> {
  return {
    next: async () => (taken.length > 0 ? { value: taken.shift()! } : rest.next()),
    return: () => rest.return(),
    throw: (error) => rest.throw(error),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

async function withHead(chunks: Chunks<Buffer>): Promise<Pick<Bytes, 'head' | 'chunks'>> {
  let start = Buffer.alloc(0);
  while (start.length < HEAD_BYTES) {
    const next = await chunks.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  return { head: start.subarray(0, HEAD_BYTES), chunks: resumed([start], chunks) };
}

function gunzipped(chunks: Chunks<Buffer>): AsyncIterable<Buffer> {
  // A failure reaches the reader of the last stream.
  return pipeline(chunks, createGunzip({ chunkSize: 2 ** 16 }), () => undefined);
}

async function* explained(
  file: string,
  stream: AsyncIterable<Buffer>,
  onRead?: (bytes: number) => void,
): Chunks<Buffer> {
  try {
    for await (const chunk of stream) {
      onRead?.(chunk.length);
      yield chunk;
    }
  } catch (cause) {
    const isGzip = (cause as NodeJS.ErrnoException).code?.startsWith('Z_');
    throw isGzip ? unsupported(file, 'its gzip data is damaged or cut short.') : unreadable(displayName(file), cause);
  }
}
