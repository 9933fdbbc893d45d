import { expect, it } from 'vitest';
import { accountSizeIn } from '../../src/cards/records.js';
import { createLogger } from '../../src/logger.js';
import { LargeAccounts } from '../../src/pipeline/large-accounts.js';

it('warns of a large account by its last four digits, again when it has doubled, and forgets it when it is gone', () => {
  const log = [];
  const large = new LargeAccounts(accountSizeIn, createLogger('warn', { write: (line) => log.push(JSON.parse(line)) }));
  const key = '4111111111111234';
  for (const cardCount of [99_999, 100_000, 199_999, 200_000, 150_000])
    large.observe({ type: 'account', key, value: { cardCount } });
  large.observe({ type: 'card', key, value: null });
  expect(log).toMatchObject([100_000, 200_000].map((cards) => ({ account: '…1234', cards })));
  expect([large.count, large.mostCards]).toEqual([1, 150_000]);
  large.observe({ type: 'account', key, value: null });
  expect([large.count, large.mostCards]).toEqual([0, 0]);
});
