import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Compactor } from '../../src/service/restore/compactor.js';

function compacted(compactor, writes) {
  for (const { key, value } of writes)
    compactor.add(Buffer.from(`v${key}`), value === undefined ? null : Buffer.from(`=${value}`));
  return [...compactor.drain(3)].flat();
}

test('only the last version of a key is left', () => {
  const writes = [
    { key: '1', value: 'old' },
    { key: '2', value: 'deleted' },
    { key: '1', value: 'new' },
    { key: '2', value: undefined },
  ];
  expect(compacted(new Compactor(1000), writes)).toEqual(writes.slice(2));
});

test('each batch leaves the state that all its writes would, however many keys share a slot', () => {
  const write = fc.record({
    key: fc.constantFrom('1', '2', '12', '1\0p', 'é', '😀'),
    value: fc.option(fc.string({ unit: 'grapheme' }), { nil: undefined }),
  });
  const stateOf = (writes) => new Map(writes.map(({ key, value }) => [key, value]));
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 8 }), fc.array(fc.array(write)), (slots, batches) => {
      const compactor = new Compactor(slots);
      for (const writes of batches) expect(stateOf(compacted(compactor, writes))).toEqual(stateOf(writes));
    }),
    { seed: 1 },
  );
});
