import { describe, expect, onTestFinished, test } from 'vitest';
import { difference, Reference } from '../reference/reference.js';
import { current } from './support/build.js';
import { eventsOf, unpack, VERSIONS } from './support/fixtures.js';
import { exportedResults } from './support/results.js';

describe.each(VERSIONS)('a card store of %s', (version) => {
  const { stored, last, later } = eventsOf(version).cards;
  const before = new Reference([...stored, ...last]).results();
  const after = new Reference([...stored, ...last, ...later]).results();

  test('is exported whole', () => {
    expect(exportedResults(unpack(version, 'card-store'))).toEqual(before);
  });

  test('takes more events from load, and passes verify', () => {
    const store = unpack(version, 'card-store');
    current.run(['load', '-', '--store', store, '--batch-size', '50'], later);
    expect(exportedResults(store)).toEqual(after);
    expect(current.run(['verify', '--store', store])).toBe('');
  });

  test('takes more events in the library, which emits just what they change', async () => {
    const { CardProcessor } = await current.entryPoint('.');
    const processor = await CardProcessor.open({ store: unpack(version, 'card-store') });
    onTestFinished(() => processor.close());
    const { changes } = await processor.apply(later);
    const sorted = (list) => list.toSorted((a, b) => (`${a.type} ${a.key}` < `${b.type} ${b.key}` ? -1 : 1));
    expect(sorted(changes)).toEqual(sorted(difference(before, after)));
  });
});
