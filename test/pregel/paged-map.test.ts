import { expect, it } from 'vitest';
import { PagedMap } from '../../src/pregel/paged-map.js';
import { seededRandom } from '../support/random.js';

it('acts as a Map while it grows and shrinks, and leaves no page behind', () => {
  const random = seededRandom(3);
  const texts = new Map();
  const pages = {
    readPage: (name) => texts.get(name),
    writePage: (name, text) => (text === undefined ? texts.delete(name) : texts.set(name, text)),
  };
  const reopened = (map) => new PagedMap(pages, 'p', JSON.parse(JSON.stringify(map.store())));
  const model = new Map();
  let map = new PagedMap(pages, 'p');
  let mostPages = 0;

  for (const addShare of [0.9, 0.05, 0.9, 0.5, 0]) {
    for (let step = 0; step < 4000; step++) {
      const key = `k${random.below(800)}`;
      if (random.chance(addShare)) [map, model].forEach((each) => each.set(key, step));
      else expect(map.delete(key)).toBe(model.delete(key));
      if (random.chance(0.01)) map = reopened(map);
      mostPages = Math.max(mostPages, texts.size);
    }
    map = reopened(map);
    expect(map.size).toBe(model.size);
    expect(new Map(map.keys().map((key) => [key, map.get(key)]))).toEqual(model);
  }
  expect(mostPages).toBeGreaterThan(8);
  expect(texts.size).toBe(0);
});

it('says that the store is damaged when a page is missing', () => {
  const map = new PagedMap({ readPage: () => undefined }, 'p', { size: 100, pageCount: 2, first: [] });
  expect(() => map.keys()).toThrow(expect.objectContaining({ code: 'store_damaged' }));
});
