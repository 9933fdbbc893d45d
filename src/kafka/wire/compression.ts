import { promisify } from 'node:util';
import { gunzip, gunzipSync } from 'node:zlib';
import { decompressFrame as unlz4Aside, decompressFrameSync as unlz4 } from 'lz4-napi';
import { uncompressSync } from 'snappy';
import { ZSTDDecoder } from 'zstddec';

const gunzipAside = promisify(gunzip);

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;
/** From this size on, a codec that can use another thread does. */
const LARGE_BYTES = 64 * 1024;
const ZSTD_ROOM = { least: 2 ** 20, most: 2 ** 30 };

const zstd = new ZSTDDecoder();
let zstdLoaded: Promise<void> | undefined;

/** `codec` is the number in a batch's attributes. */
export function decompress(codec: number, bytes: Buffer): Buffer | Promise<Buffer> {
  const isLarge = bytes.length >= LARGE_BYTES;
  switch (codec) {
    case 0:
      return bytes;
    case 1:
      // The result is a view of a chunk, and the usual chunk would keep 16 KiB alive for the smallest batch.
      return isLarge ? gunzipAside(bytes) : gunzipSync(bytes, { chunkSize: 64 + 4 * bytes.length });
    case 2:
      return unsnappy(bytes);
    case 3:
      return isLarge ? unlz4Aside(bytes) : unlz4(bytes);
    case 4:
      return unzstd(bytes);
    default:
      throw new Error(`compression type ${codec} is unknown`);
  }
}

/**
 * Java's frames do not tell their size, and name a window of megabytes however small they are. So they are decoded in
 * one step, which needs no window, into room that grows until they fit. The decoder gives no bytes when it fails.
 */
async function unzstd(bytes: Buffer): Promise<Buffer> {
  await (zstdLoaded ??= zstd.init());
  for (let room = Math.max(ZSTD_ROOM.least, 16 * bytes.length); ; room *= 4) {
    const plain = zstd.decode(bytes, Math.min(room, ZSTD_ROOM.most));
    if (plain.length > 0) return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
    if (room >= ZSTD_ROOM.most) throw new Error('a zstd batch is damaged, or holds more than 1 GiB');
  }
}

/** librdkafka writes one bare block. Java writes a header, and then blocks that each follow their length. */
function unsnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return unsnappyBlock(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(unsnappyBlock(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

function unsnappyBlock(block: Buffer): Buffer {
  return uncompressSync(block, { asBuffer: true }) as Buffer;
}
