import { expect, test } from 'vitest';
import { parsePoint } from '../../src/service/input/points.js';

const timeMs = Date.UTC(2024, 2, 1, 9, 30);

test.each([
  ['latest', 'latest'],
  ['2024-03-01T09:30:00Z', { timeMs }],
  ['2024-03-01 09:30', { timeMs }],
  ['2024-03-01T11:30:00.000+02', { timeMs }],
  ['2024-03-01', { timeMs: Date.UTC(2024, 2, 1) }],
  [
    'a.b:0=5, c:12=0',
    {
      offsets: [
        { topic: 'a.b', partition: 0, offset: 5 },
        { topic: 'c', partition: 12, offset: 0 },
      ],
    },
  ],
])('%s is a point', (text, point) => expect(parsePoint(text)).toEqual(point));

test.each(['', 'yesterday', '2024-02-30', '2024-03-01T25:00', 'a:0=-1', 'a:0=1,a:0=2'])('"%s" is none', (text) =>
  expect(() => parsePoint(text)).toThrow(/is no point|twice/),
);
