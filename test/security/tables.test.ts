import { expect, test } from 'vitest';
import { TokenKey } from '../../src/decode/tokens/token-key.js';
import { catchRejection } from '../../src/errors.js';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { cardJob } from '../../src/library/card-job.js';
import { createLogger } from '../../src/logger.js';
import { cardNumber, KEY, placesWith, SECRETS, tokenOf } from './support.js';

const [A, B, C] = [1, 2, 3].map(cardNumber);

function keyedDecoder() {
  const log = [];
  const logger = createLogger('info', { write: (line) => log.push(line) });
  const { inputs } = cardJob('cards', topicNames({ prefix: 'cards' }), logger, {}, new TokenKey(Buffer.from(KEY)));
  const decode = (value) =>
    inputs[0].decode({ key: null, value: Buffer.from(JSON.stringify(value)), timestampMs: Date.now(), offset: 0 });
  return { decode, log };
}

test("every event of a table's change is tokenised", () => {
  const [before, after] = [B, C].map((to) => ({ card_number: A, transferred_to: to }));
  expect(keyedDecoder().decode({ before, after, source: {}, op: 'u' })).toMatchObject([
    { card: tokenOf(A), transfer: { to: tokenOf(B), op: 'retract' } },
    { card: tokenOf(A), transfer: { to: tokenOf(C), op: null } },
  ]);
});

test("with a key, the decoders' warnings give nothing away", () => {
  const { decode, log } = keyedDecoder();
  for (let count = 0; count < 1000; count++) catchRejection(() => decode({ card: A, op: 'cvv-731', 'SHORT-77': 1 }));
  expect(log.join()).toMatch(/a field that is ignored.*a setting is probably wrong/s);
  expect(placesWith(SECRETS, [['log', log.join()]])).toEqual([]);
});
