import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { CardgraphError } from '../../errors.js';
import { unreadable } from '../failures.js';

export type Chunks<Chunk> = AsyncGenerator<Chunk, void, undefined>;

export interface Bytes {
  /** The first few kilobytes, for telling the format. `chunks` still starts at the first byte. */
  readonly head: Buffer;
  readonly chunks: Chunks<Buffer>;
  readonly isCompressed: boolean;
}

const HEAD_BYTES = 4096;
const GZIP = '1f8b';
const UNPACK = 'Unpack it first, or use gzip.';
const UNSUPPORTED_FORMATS: readonly (readonly [start: string, cause: string])[] = [
  ['504b0304', `it is a workbook or a zip archive. Save a workbook as CSV, or unpack an archive, and name that file.`],
  ['d0cf11e0', 'it is an Excel workbook. Save it as CSV, and name that file.'],
  ['28b52ffd', `it is compressed with zstd. ${UNPACK}`],
  ['fd377a585a', `it is compressed with xz. ${UNPACK}`],
  ['425a683.314159', `it is compressed with bzip2. ${UNPACK}`],
  ['4f626a01', 'it is an Avro file. Convert it to CSV, JSON Lines or Parquet.'],
  ['4f5243..0.', 'it is an ORC file. Convert it to CSV, JSON Lines or Parquet.'],
  ['53514c69746520666f726d6174203300', 'it is an SQLite database. Export the table as CSV.'],
  ['3c73746174615f6474613e', 'it is a Stata data set. Export it as CSV.'],
  [`${'00'.repeat(12)}c2ea8160`, 'it is a SAS data set. Export it with PROC EXPORT.'],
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
  const stored = await withHead(withReadErrors(file, file === '-' ? process.stdin : createReadStream(file), onRead));
  const isCompressed = startsWith(stored.head, GZIP);
  const { head, chunks } = isCompressed ? await withHead(withReadErrors(file, gunzipped(stored.chunks))) : stored;
  const format = UNSUPPORTED_FORMATS.find(([start]) => startsWith(head, start));
  if (format !== undefined) throw unsupported(file, format[1]);
  return { head, chunks, isCompressed };
}

/** Whether the bytes start with a magic number. A dot in `hex` stands for any digit. */
export function startsWith(bytes: Buffer, hex: string): boolean {
  return new RegExp(`^${hex}`).test(bytes.toString('hex', 0, hex.length / 2));
}

/** Looks ahead in a stream. Returns its first chunks, joined until `isEnough`, and the stream from its start. */
export async function peek<Chunk>(
  chunks: Chunks<Chunk>,
  start: Chunk,
  join: (start: Chunk, next: Chunk) => Chunk,
  isEnough: (start: Chunk, latest: Chunk) => boolean,
): Promise<[Chunk, Chunks<Chunk>]> {
  for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
    start = join(start, next.value);
    if (isEnough(start, next.value)) break;
  }
  const unread = [start];
  const rewound: Chunks<Chunk> = {
    next: async () => (unread.length > 0 ? { value: unread.shift()! } : chunks.next()),
    return: () => chunks.return(),
    throw: (error) => chunks.throw(error),
    [Symbol.asyncIterator]: () => rewound,
  };
  return [start, rewound];
}

async function withHead(stream: Chunks<Buffer>): Promise<Pick<Bytes, 'head' | 'chunks'>> {
  const join = (start: Buffer, next: Buffer): Buffer => Buffer.concat([start, next]);
  const [start, chunks] = await peek(stream, Buffer.alloc(0), join, ({ length }) => length >= HEAD_BYTES);
  return { head: start.subarray(0, HEAD_BYTES), chunks };
}

function gunzipped(chunks: Chunks<Buffer>): AsyncIterable<Buffer> {
  // The callback can ignore errors, since they also reach whoever reads the gunzip stream.
  return pipeline(chunks, createGunzip({ chunkSize: 2 ** 16 }), () => undefined);
}

async function* withReadErrors(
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
