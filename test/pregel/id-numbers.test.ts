import { expect, it } from 'vitest';
import { IdNumbers } from '../../src/pregel/id-numbers.js';

it('numbers ids in the order in which they first come, also so many that their hashes collide', () => {
  const ids = ['', 'é', ...Array.from({ length: 300_000 }, (_, at) => String(at))];
  const numbers = new IdNumbers();
  const misnumbered = () => ids.filter((id, at) => numbers.numberOf(id) !== at);
  expect(misnumbered()).toEqual([]);
  expect(misnumbered()).toEqual([]);
});
