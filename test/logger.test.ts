import { expect, it } from 'vitest';
import { CardgraphError } from '../src/errors.js';
import { createLogger } from '../src/logger.js';

it('masks card numbers anywhere in a log line, which stays JSON', () => {
  const lines = [];
  const logger = createLogger('info', { write: (line) => lines.push(line) });
  logger.error(
    { err: new Error('at 4111 1111 1111 1234'), offset: 1234567890123, raw: '\u00014111111111111234' },
    'card 4111111111111234',
  );
  expect(lines[0]).not.toMatch(/4111/);
  expect(JSON.parse(lines[0])).toMatchObject({ msg: 'card …1234', offset: 1234567890123, raw: '\u0001…1234' });
});

it('masks an error message from 12 digits on, and leaves a time alone', () => {
  const { message } = new CardgraphError('x', '12345678901, 123456789012, 2024-03-01T09:30:00Z');
  expect(message).toBe('12345678901, …9012, 2024-03-01T09:30:00Z');
});

it.each([' ', '  ', ' - ', '\t', '\u00a0', '\u202f', '\u2013', '.', '/', '_'])('masks a card grouped by %j', (mark) => {
  expect(new CardgraphError('x', ['4111', '2222', '3333', '1234'].join(mark)).message).toBe('…1234');
});
