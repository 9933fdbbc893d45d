import { describe, expect, it } from 'vitest';
import { FieldNames, parseColumnMapping } from '../../src/decode/field-names.js';
import { messageDecoder, messagesOf } from '../../src/decode/message.js';
import { tangle } from '../support/tangles.js';
import { bytes } from './support.js';

const decode = (kind, value, names?) =>
  messageDecoder(kind, names)({ key: null, value: bytes(value), timestampMs: Date.now() });

describe('a message', () => {
  it('keeps every digit of its numbers', () => {
    const text =
      '{"note":"1, \\"2\\"","Card_Number":4111111111111111111,"balance":12345678901234567890.10,"TIMESTAMP":1709285400}';
    expect(decode('balance', text)).toEqual({
      card: '4111111111111111111',
      at: 1709285400000,
      transfer: null,
      balance: { amount: '12345678901234567890.10', currency: null, restate: false },
    });
  });

  it("may have the other kind's field, empty", () => {
    expect(decode('transfer', { card: '1', balance: null })).toMatchObject({ transfer: { to: null }, balance: null });
    expect(decode('balance', { card: '1', balance: 1, transferredTo: 'NULL' })).toMatchObject({ transfer: null });
  });

  it("comes out of Kafka Connect's wrapper, with its decimals", () => {
    const field = { field: 'balance', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } };
    const wrapped = (balance) => ({ schema: { fields: [field] }, payload: { card: 7, balance } });
    expect(decode('balance', wrapped('CcQ='))).toMatchObject({ card: '7', balance: { amount: '25.00' } });
    expect(decode('balance', wrapped('1234')).balance.amount).toBe('-26588.24');
    expect(decode('balance', wrapped(2.5)).balance.amount).toBe('2.50');
  });

  it('takes names from a mapping, and tells of each ignored field once', () => {
    const ignored = [];
    const names = new FieldNames([parseColumnMapping('Card Number=PAN')], (name) => ignored.push(name));
    for (const pan of ['1', '2']) expect(decode('transfer', { pan, card: 'gold', note: '' }, names).card).toBe(pan);
    expect(ignored).toEqual(['card', 'note']);
  });

  it.each([
    ['transfer', '{"card":"4111111111111111" oops', 'bad_json'],
    ['transfer', '[1]', 'not_an_object'],
    ['transfer', `${'['.repeat(30_000)}${']'.repeat(30_000)}`, 'not_an_object'],
    ['transfer', { schema: {}, payload: null }, 'not_an_object'],
    ['transfer', null, 'no_value'],
    ['transfer', Buffer.from([0, 0, 0, 0, 7, 6, 0x32, 0x30, 0x31]), 'avro'],
    ['transfer', Buffer.from([0x7b, 0xff]), 'bad_encoding'],
    ['transfer', { card: '1', note: 'x'.repeat(65_536) }, 'too_large'],
    ['transfer', { card: '1', __deleted: 'false' }, 'flattened_row'],
    ['transfer', { card: '1', __op: 'u' }, 'flattened_row'],
    ['transfer', { transferredTo: '1' }, 'missing_card'],
    ['transfer', { card: 'N/A' }, 'missing_card'],
    ['transfer', { card: '1', cardNumber: '2' }, 'ambiguous_field'],
    ['transfer', { card: '1', transferredTo: '4111********1111' }, 'masked_card'],
    ['transfer', { card: '1', balance: 0 }, 'wrong_topic'],
    ['transfer', { card: '1', op: 'retract' }, 'bad_op'],
    ['transfer', { card: '1', transferredTo: '2', op: 'erase' }, 'bad_op'],
    ['balance', { card: '1', balance: '2', op: 'erase' }, 'bad_op'],
    ['balance', { card: '1', balance: '2', op: 'replace' }, 'bad_op'],
    ['transfer', { card: '1', transferredTo: '2', op: 'restate' }, 'bad_op'],
    ['transfer', { card: '1', transferredTo: '2', op: 'delete' }, 'bad_op'],
    ['transfer', { card: '1', at: true }, 'bad_time'],
    ['balance', { card: '1', balance: 1, transferredTo: '2' }, 'wrong_topic'],
    ['balance', { card: '1' }, 'missing_balance'],
    ['balance', { card: '1', balance: 'abc' }, 'bad_amount'],
    ['balance', { card: '1', balance: 1, op: 'RETRACT' }, 'bad_op'],
    ['balance', { card: '1', balance: 1, currency: 'US' }, 'bad_currency'],
  ])('on the %s topic is rejected (%#)', (kind, value, code) => {
    const message = expect.not.stringMatching(/\d{7}/);
    expect(() => decode(kind, value)).toThrow(expect.objectContaining({ code, message }));
  });

  it('is written so that it reads back the same', () => {
    for (const sent of tangle(1, { events: 200 })) {
      const kind = 'balance' in sent ? 'balance' : 'transfer';
      const event = decode(kind, sent);
      expect(decode(kind, messagesOf(event)[kind])).toEqual(event);
    }
  });
});
