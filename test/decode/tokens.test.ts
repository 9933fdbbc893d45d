import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { erasureRecord } from '../../src/decode/tokens/erasure-record.js';
import { RealNumberWatch } from '../../src/decode/tokens/real-numbers.js';
import { TokenKey } from '../../src/decode/tokens/token-key.js';
import { tokeniser } from '../../src/decode/tokens/tokenise.js';
import { tokenisingDecoder } from '../../src/decode/tokens/topic-decoder.js';
import { erasureOf } from '../../src/cards/event.js';
import { cardNumber, KEY, tokenOf } from '../security/support.js';
import { scratchFolder } from '../support/folders.js';

test("tokens agree with node:crypto's HMAC, for keys and cards of any length", () => {
  const cards = fc.oneof(
    fc.stringMatching(/^\d{10,20}$/),
    fc.string({ minLength: 1, maxLength: 128, size: 'max' }),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 32, size: 'max' }),
  );
  const secrets = fc.uint8Array({ minLength: 32, maxLength: 130, size: 'max' });
  const agree = (secret, cards) => {
    const key = new TokenKey(secret);
    for (const card of cards) expect(key.tokenOf(card)).toBe(tokenOf(card, secret));
  };
  fc.assert(fc.property(secrets, fc.array(cards), agree), { seed: 1, numRuns: 300 });
});

test('the key is the bytes of its file, less one final line end', () => {
  const file = join(scratchFolder(), 'key');
  const read = (text) => (writeFileSync(file, text), TokenKey.read(file));
  for (const end of ['', '\n', '\r\n']) expect(read(KEY + end).tokenOf('1')).toBe(tokenOf('1'));
  for (const kept of ['\n', ' ', '\0']) expect(read(`${KEY}${kept}\n`).tokenOf('1')).toBe(tokenOf('1', KEY + kept));
  expect(read('k'.repeat(32)).fingerprint).not.toBe(read(KEY).fingerprint);
  expect(() => read(`${'k'.repeat(31)}\n`)).toThrow(/has 31 bytes, and needs at least 32/);
  expect(inspect(read(KEY), { showHidden: true })).not.toMatch(/Buffer|Array/);
});

test('numbers look real when most of them have a right check digit', async () => {
  const warningsFor = async (cards) => {
    const warnings = [];
    const watch = new RealNumberWatch((message) => warnings.push(message));
    for (let round = 0; round < 2; round++) await Promise.resolve(cards.forEach((card) => watch.see(card)));
    return warnings.length;
  };
  expect(await warningsFor([cardNumber(1)])).toBe(1);
  expect(await warningsFor(['201', '378282246310005', cardNumber(2)])).toBe(1);
  expect(await warningsFor(['201', '18', tokenOf(cardNumber(1))])).toBe(0);
  expect(await warningsFor(Array.from({ length: 100 }, (_, at) => String(4111111111111111 + at)))).toBe(0);
});

test("an erasure record passes the topic's decoder by, and is refused under another key", () => {
  const key = new TokenKey(Buffer.from(KEY));
  const decode = (erasure, key) =>
    tokenisingDecoder(
      () => expect.unreachable(),
      tokeniser(key, expect.unreachable),
      key,
    )({
      key: null,
      value: Buffer.from(erasureRecord(erasure)),
      timestampMs: 0,
    });
  const byToken = { card: tokenOf('201'), keyFingerprint: key.fingerprint };
  expect(decode({ card: '201' }, null)).toEqual(erasureOf('201'));
  expect(decode({ card: '201' }, key)).toEqual(erasureOf(tokenOf('201')));
  expect(decode(byToken, key)).toEqual(erasureOf(tokenOf('201')));
  for (const other of [null, new TokenKey(Buffer.from(`${KEY}!`))])
    expect(() => decode(byToken, other)).toThrow(expect.objectContaining({ code: 'foreign_token' }));
});
