import { expect, test } from 'vitest';
import { HashKeys } from '../../src/warehouse/model/hash-keys.js';

const md5 = new HashKeys({ algorithm: 'md5', keepCase: false });

test('case is folded unless it is kept', () => {
  const kept = new HashKeys({ algorithm: 'md5', keepCase: true });
  expect(md5.key(['abc'])).toBe(md5.key(['ABC']));
  expect(kept.key(['abc'])).not.toBe(kept.key(['ABC']));
  expect(kept.key(['ABC'])).toBe(md5.key(['ABC']));
});

test('links have distinct keys, even where their cards look like separators or nulls', () => {
  const hubs = ['a', 'b', 'a||b', 'a|', '|b', '|', 'a|b', '^^', 'b||^^'].map((card) => md5.hub(card));
  hubs.push(md5.alternateHub('A'));
  const links = hubs.flatMap((card) => [null, ...hubs].flatMap((to) => hubs.map((root) => md5.link(card, to, root))));
  expect(new Set(links).size).toBe(links.length);
});
