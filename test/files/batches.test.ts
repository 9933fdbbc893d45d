import { expect, it } from 'vitest';
import { batchesOf } from '../../src/files/read/batches.js';

it('gives what was read before a failure', async () => {
  async function* chunks() {
    yield* [[1], [2, 3]];
    throw new Error('cut short');
  }
  const batches = [];
  const drain = async () => {
    for await (const { items } of batchesOf(chunks(), { current: 2 })) batches.push(items);
  };
  await expect(drain()).rejects.toThrow('cut short');
  expect(batches).toEqual([[1, 2], [3]]);
});
