import { expect, test } from 'vitest';
import { runDemo } from './support/demo.js';

test('the demo shows the worked example, and then only what one more transfer changes', async () => {
  const [example, after] = await runDemo([], 'Now card 203');
  expect(new Set(example!.flatMap(({ card }) => card ?? [])).size).toBe(10);
  expect(after).toMatchObject([
    { card: '203', isLeaf: false },
    { card: '204', account: '201', level: 4 },
    { account: '201', cardCount: 4, activeCards: ['204'] },
  ]);
});
