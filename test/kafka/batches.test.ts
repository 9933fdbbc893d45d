import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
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
  test('gives back text, bytes and nulls of any length, from any position', () => {
    const field = fc.oneof(
      fc.constant(null),
      fc.string({ unit: 'binary' }),
      fc.uint8Array({ maxLength: 300, size: 'max' }),
    );
    const records = fc.array(fc.record({ key: field, value: field }), { minLength: 1, maxLength: 80, size: 'max' });
    const hex = ({ key, value }) =>
      [key, value].map((bytes) => (bytes === null ? null : Buffer.from(bytes).toString('hex')));
    fc.assert(
      fc.property(records, fc.nat(), (written, seed) => {
        const position = seed % written.length;
        const { records: read, nextOffset } = decode(encodeBatch(written, 0, PRODUCER, 0).bytes, position);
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

  test('is left for the next fetch if it is cut short, and refused if a bit is flipped', () => {
    const { bytes } = batchOf('a', 'b');
    expect(decode(bytes.subarray(0, -1))).toMatchObject({ records: [], nextOffset: 0 });
    bytes[bytes.length - 2] ^= 1;
    expect(() => decode(bytes)).toThrow(/checksum/);
  });
});
