import fc from 'fast-check';
import { Partitioners } from 'kafkajs';
import { expect, it } from 'vitest';
import { compareIds } from '../../src/pregel/id-order.js';
import { partitionOf } from '../../src/pregel/partition.js';

it("places an id as Kafka's Java-compatible partitioner does", () => {
  const partitionMetadata = Array.from({ length: 1009 }, (_, partitionId) => ({ partitionId, leader: 0 }));
  const partitioner = Partitioners.DefaultPartitioner();
  const ids = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 600, size: 'max' }),
  );
  fc.assert(
    fc.property(ids, (key) => {
      expect(partitionOf(key, 1009)).toBe(partitioner({ topic: 't', partitionMetadata, message: { key } }));
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('orders ids by UTF-8 length, then by bytes', () => {
  const ordered = ['9', 'A', '10', 'zz', 'é', '007', '\uffffa', '😀'];
  expect(ordered.toReversed().sort(compareIds)).toEqual(ordered);
});
