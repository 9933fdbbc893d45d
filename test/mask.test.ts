import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { maskAnySpelling, maskCardNumbers } from '../src/mask.js';

const hex = (seed: number) => createHash('sha256').update(`${seed}`).digest('hex').slice(0, 32);
const TOKENS = [
  ...Array.from({ length: 2000 }, (_, seed) => (seed % 2 === 0 ? hex(seed) : `${hex(seed)}_1234`)),
  `${'1'.repeat(31)}a`,
  `${'1'.repeat(32)}_1234`,
];

test('tokens stay whole, also between card numbers', () => {
  for (const token of TOKENS) {
    expect(maskCardNumbers(`4111111111111234 ${token} 4111-1111-1111-5678`)).toBe(`…1234 ${token} …5678`);
    expect(maskAnySpelling(token)).toBe(token);
  }
});

test.each([
  ['41111111111111114111111111115678', '…5678'],
  [`4111111111111234${'a'.repeat(17)}`, `…1234${'a'.repeat(17)}`],
  [`${'a'.repeat(32)}_4111111111111234`, `${'a'.repeat(32)}_…1234`],
])('%s only resembles a token, and is masked', (text, masked) => {
  expect(maskCardNumbers(text)).toBe(masked);
});

test('a card is masked whatever stands between its digits, and a short one is not', () => {
  expect(['4111x1111,1111:1234', '４１１１１１１１１１１１１２３４', '203'].map(maskAnySpelling)).toEqual([
    '…1234',
    '…１２３４',
    '203',
  ]);
});
