import { expect, it } from 'vitest';
import { BatchSize } from '../../src/pipeline/batch-size.js';

it('makes epochs large only while events reach far, unless the size is fixed', () => {
  const sizesOf = (size) => [
    size.current,
    ...[1700, 90_000].map((vertexReads) => (size.observe({ events: 1000, vertexReads }), size.current)),
  ];
  expect(sizesOf(new BatchSize(undefined))).toEqual([50_000, 500, 50_000]);
  expect(sizesOf(new BatchSize(7))).toEqual([7, 7, 7]);
});
