import { expect, test } from 'vitest';
import { HASH_ALGORITHMS, HashKeys } from '../../src/warehouse/model/hash-keys.js';
import { readDataset } from './datasets.js';

test.for(HASH_ALGORITHMS)('%s keys and hashdiffs are those of AutomateDV', (algorithm) => {
  const keys = new HashKeys({ algorithm, keepCase: false });
  const vectors = JSON.parse(readDataset('hash-key-vectors.json'));
  expect(vectors.length).toBeGreaterThan(10);
  expect(vectors.map(({ kind, values }) => keys[kind](values))).toEqual(vectors.map((vector) => vector[algorithm]));
});
