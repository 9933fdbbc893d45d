import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { compressFrameSync } from 'lz4-napi';
import { describe, expect, test } from 'vitest';
import { AT } from '../../src/kafka/wire/batch-layout.js';
import { decompress } from '../../src/kafka/wire/compression.js';
import { decodeCommitted } from '../../src/kafka/wire/decode-batches.js';
import { BATCH_BYTES, encodeBatch } from '../../src/kafka/wire/encode-batch.js';

const PRODUCER = { transactionalId: null, producerId: '1', producerEpoch: 0 };
const decode = (batches: Buffer, position = 0) => decodeCommitted({ batches, aborted: [] }, position, Infinity);
const batchOf = (...values: string[]) =>
  encodeBatch(
    values.map((value) => ({ key: null, value })),
    0,
    PRODUCER,
    0,
  );

describe('a record batch', () => {
  test('gives back text, bytes and nulls of any length, from any position', async () => {
    const field = fc.oneof(
      fc.constant(null),
      fc.string({ unit: 'binary' }),
      fc.uint8Array({ maxLength: 300, size: 'max' }),
    );
    const records = fc.array(fc.record({ key: field, value: field }), { minLength: 1, maxLength: 80, size: 'max' });
    const hex = ({ key, value }) =>
      [key, value].map((bytes) => (bytes === null ? null : Buffer.from(bytes).toString('hex')));
    await fc.assert(
      fc.asyncProperty(records, fc.nat(), async (written, seed) => {
        const position = seed % written.length;
        const { records: read, nextOffset } = await decode(encodeBatch(written, 0, PRODUCER, 0).bytes, position);
        expect(read.map(hex)).toEqual(written.slice(position).map(hex));
        expect(nextOffset).toBe(written.length);
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  test('holds what fits, or one record that is larger', () => {
    const third = 'x'.repeat(BATCH_BYTES / 3);
    expect(batchOf(third, third, third).count).toBe(2);
    expect(batchOf(third.repeat(4), 'small').count).toBe(1);
  });

  test('is left for the next fetch if it is cut short, and refused if a bit is flipped', async () => {
    const { bytes } = batchOf('a', 'b');
    expect(await decode(bytes.subarray(0, -1))).toMatchObject({ records: [], nextOffset: 0 });
    bytes[bytes.length - 2] ^= 1;
    await expect(decode(bytes)).rejects.toThrow(/checksum/);
  });

  test('of a later leader epoch is left for the next fetch', async () => {
    const batches = [3, 3, 5].map((leaderEpoch, offset) => {
      const { bytes } = batchOf('a');
      bytes.writeBigInt64BE(BigInt(offset), AT.baseOffset);
      bytes.writeInt32BE(leaderEpoch, AT.leaderEpoch);
      return bytes;
    });
    expect(await decode(Buffer.concat(batches))).toMatchObject({ nextOffset: 2, leaderEpoch: 3 });
    expect(await decode(batches[2]!, 2)).toMatchObject({ nextOffset: 3, leaderEpoch: 5 });
  });
});

describe('decoding', () => {
  test.each([
    ['many small batches', () => Buffer.concat(Array(10_000).fill(batchOf('a').bytes))],
    [
      'one large batch',
      () => encodeBatch(Array(100_000).fill({ key: null, value: 'a' }), 0, PRODUCER, 0, Infinity).bytes,
    ],
  ])('lets the event loop turn during %s', async (_, make) => {
    let turns = 0;
    const count = () => (turns++, (next = setImmediate(count)));
    let next = setImmediate(count);
    await decode(make());
    clearImmediate(next);
    expect(turns).toBeGreaterThan(10);
  });

  // A frame as Java writes it: no size, and a window of 2 MiB. Each block here repeats one byte 128 Ki times.
  const zstdFrame = (blocks: number) => Buffer.from(`28b52ffd0058${'02001078'.repeat(blocks - 1)}03001078`, 'hex');

  test('finds room for a zstd frame that is far larger than it looks', async () => {
    expect((await decompress(4, zstdFrame(80))).equals(Buffer.alloc(80 * 2 ** 17, 'x'))).toBe(true);
  });

  test('refuses a damaged zstd frame, and goes on working', async () => {
    await expect(decompress(4, zstdFrame(2).subarray(0, -4))).rejects.toThrow(/zstd batch is damaged/);
    expect(await decompress(4, zstdFrame(1))).toHaveLength(2 ** 17);
  });

  test.each([
    [1, gzipSync],
    [3, compressFrameSync],
  ])('gives back a large batch of codec %i, from another thread', async (codec, compress) => {
    const plain = randomBytes(200_000);
    await expect(decompress(codec, compress(plain)).then((bytes) => bytes.equals(plain))).resolves.toBe(true);
  });
});
