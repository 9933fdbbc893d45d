import { describe, expect, it } from 'vitest';
import { TextTable } from '../../src/store/text-table.js';
import { seededRandom } from '../support/random.js';

describe('a text table', () => {
  it.each([
    ['spread', (key) => Number.parseInt(key) * 7919],
    ['colliding', () => 5],
  ])('behaves as a Map does, with %s hashes', (_, hashOf) => {
    const random = seededRandom(1);
    const [table, model] = [new TextTable(1000), new Map()];
    const tails = ['', 'a', 'é', 'ée', '卡', '💳', '\0p1'];
    const anyKey = () => `${random.below(60)}${tails[random.below(tails.length)]}`;
    for (let step = 0; step < 4000; step++) {
      const key = anyKey();
      const value = random.chance(0.2) ? null : anyKey().repeat(random.below(40));
      table.set(key, hashOf(key), value);
      model.set(key, value);
      const sought = anyKey();
      expect(table.get(sought, hashOf(sought))).toBe(model.get(sought));
    }
  });
});
