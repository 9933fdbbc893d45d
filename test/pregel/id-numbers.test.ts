import { expect, it } from 'vitest';
import { IdNumbers } from '../../src/pregel/id-numbers.js';

it('numbers ids in the order in which they first come, also so many that their hashes collide', () => {
  const ids = ['', 'é', ...Array.from({ length: 300_000 }, (_, at) => String(at))];
  const numbers = new IdNumbers();
  const misnumbered = () => ids.filter((id, at) => numbers.numberOf(id) !== at);
  expect(misnumbered()).toEqual([]);
  expect(misnumbered()).toEqual([]);
});

it('numbers a list as it would each id in turn, and leaves the numbers in it alone', () => {
  const numbers = new IdNumbers();
  numbers.numberOf('known');
  const fresh = Array.from({ length: 1000 }, (_, at) => `id ${at}`);
  const targets = ['new', 0, 'known', 'new', ...fresh, 1, fresh[0]];
  numbers.numberAll(targets);
  expect(targets).toEqual([1, 0, 0, 1, ...fresh.map((_, at) => at + 2), 1, 2]);
});
