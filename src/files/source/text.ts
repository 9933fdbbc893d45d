import { isAscii, isUtf8 } from 'node:buffer';
import { Rejection, UsageError } from '../../errors.js';
import { startsWith, unsupported, type Bytes, type Chunks } from './bytes.js';

const BYTE_ORDER_MARKS: readonly (readonly [start: string, encoding: string])[] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** A byte that is not UTF-8 decodes to this plus its value, a lone surrogate, so that a dead letter can restore it. */
const ESCAPE = 0xdc00;
const ESCAPED = /([\udc80-\udcff])/u;
const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Decodes a file. The encoding is the byte-order mark's, else `specified`, else UTF-16 or UTF-8 by the content. */
export async function* decodeText(file: string, { head, chunks }: Bytes, specified?: string): Chunks<string> {
  const encoding =
    BYTE_ORDER_MARKS.find(([start]) => startsWith(head, start))?.[1] ?? specified ?? guessEncoding(file, head);
  if (/^utf-?8$/i.test(encoding)) return yield* decodeUtf8(chunks);
  const { default: iconv } = await import('iconv-lite');
  const exists: (name: string) => boolean = iconv.encodingExists;
  if (!exists(encoding)) {
    throw new UsageError(`There is no encoding "${encoding}". Examples are windows-1252, utf-16le and shift_jis.`);
  }
  const decoder = iconv.getDecoder(encoding);
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}

export function hasInvalidUtf8(text: string): boolean {
  return ESCAPED.test(text);
}

export function notUtf8(subject: string): Rejection {
  const advice = 'Name the encoding, as in --encoding windows-1252.';
  return new Rejection('bad_encoding', `The ${subject} is not valid UTF-8. ${advice}`);
}

/** The bytes that a decoded text came from. */
export function originalBytes(text: string): Buffer {
  const parts = text.split(ESCAPED);
  return Buffer.concat(
    parts.map((part, at) => (at % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - ESCAPE))),
  );
}

function guessEncoding(file: string, head: Buffer): string {
  const zeros = [0, 0];
  head.forEach((byte, at) => (zeros[at % 2]! += byte === 0 ? 1 : 0));
  const [even = 0, odd = 0] = zeros;
  if (odd > head.length / 4 && even < odd / 8) return 'utf-16le';
  if (even > head.length / 4 && odd < even / 8) return 'utf-16be';
  const firstLine = head.toString('latin1').split(/[\r\n]/, 1)[0]!;
  if (firstLine.includes('\0')) throw unsupported(file, 'it is not text. If it is, name its --encoding.');
  return 'utf-8';
}

async function* decodeUtf8(chunks: Chunks<Buffer>): Chunks<string> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    const end = startOfLastCharacter(bytes);
    rest = bytes.subarray(end);
    yield escaped(bytes.subarray(0, end));
  }
  yield escaped(rest);
}

/** Where to cut a chunk so that no character is split: before a last multi-byte character, or else at the end. */
function startOfLastCharacter(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3) && bytes[at]! >= 0x80; at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return bytes.length;
}

function escaped(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(MULTIBYTE, (units) => {
    const sequence = Buffer.from(units, 'latin1');
    return isUtf8(sequence)
      ? sequence.toString()
      : String.fromCharCode(...Array.from(sequence, (byte) => ESCAPE + byte));
  });
}
