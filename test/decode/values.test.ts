import { describe, expect, it } from 'vitest';
import { readCardId } from '../../src/decode/card-id.js';
import { ColumnFormat } from '../../src/decode/column-format.js';
import { readExportedTime } from '../../src/decode/exported-time.js';
import { readMoney } from '../../src/decode/money.js';
import { readTime } from '../../src/decode/time.js';
import { NumberText } from '../../src/decode/values.js';

const number = (text) => new NumberText(text);
const rejects = (read, code) => expect(read).toThrow(expect.objectContaining({ code }));

describe('a card', () => {
  it.each([
    [' 0123\u00a0', '0123'],
    ['\u200eAbC', 'AbC'],
    ['e\u0301', 'é'],
    ['4111 1111 1111 1111', '4111111111111111'],
    ['4111-1111-1111-1111-111', '4111111111111111111'],
    ['2024-03-01', '2024-03-01'],
    ['202.0', '202'],
    ['9007199254740991.00', '9007199254740991'],
    ["'0123", '0123'],
    ['="0123"', '0123'],
    ["'); drop table x; --", "'); drop table x; --"],
    ['12E45', '12E45'],
    ['x11/xxxx', 'x11/xxxx'],
    ['é'.repeat(64), 'é'.repeat(64)],
    [number('4111111111111111111'), '4111111111111111111'],
    [number('202.0'), '202'],
  ])('%j is %j', (written, card) => expect(readCardId(written)).toBe(card));

  it.each(['', ' ', 'NULL', 'none', 'NaN', 'n/a', '\\N', '-', '0', '0.0', '0000 0000 0000 0000', null, number('0')])(
    '%j is a placeholder',
    (written) => expect(readCardId(written)).toBeNull(),
  );

  it.each([
    ['4.11111E+15', 'rounded_card'],
    ['4,11111E+15', 'rounded_card'],
    ['4E+15', 'rounded_card'],
    ['9007199254740992.0', 'rounded_card'],
    [number('4e15'), 'rounded_card'],
    ['411111******1111', 'masked_card'],
    ['XXXX-XXXX-XXXX-1111', 'masked_card'],
    ['•••• 1111', 'masked_card'],
    ['411111...1111', 'masked_card'],
    ['a\tb', 'bad_card'],
    ['a\u0085b', 'bad_card'],
    [number('2.5'), 'bad_card'],
    [true, 'bad_card'],
    [['1'], 'bad_card'],
    ['a\ud800', 'bad_encoding'],
    ['Zo\ufffd', 'bad_encoding'],
    ['1'.repeat(129), 'card_too_long'],
    ['é'.repeat(65), 'card_too_long'],
  ])('%j is rejected as %s', (written, code) => rejects(() => readCardId(written), code));

  it('is masked in the message, also where that cuts it short', () => {
    expect(() => readCardId(`${'a'.repeat(40)}4111111111111111\u0001`)).toThrow(/a…1111/);
  });
});

describe('an amount', () => {
  it.each([
    ['25', '25.00'],
    ['+007.5', '7.50'],
    ['.125000', '0.125'],
    ['-0.00', '0.00'],
    ['1.234', '1.234'],
    ['99999999999999999999.999999999999999999', '99999999999999999999.999999999999999999'],
    [number('-1.5E+3'), '-1500.00'],
    [number('25e-4'), '0.0025'],
  ])('%j is %s', (written, amount) => expect(readMoney(written).amount).toBe(amount));

  it.each([
    ...['abc', '', '.', '1,234.50', '$5', 'NaN', 'Infinity', '0x10', '1e9999', '--1'].map((text) => [
      text,
      'bad_amount',
    ]),
    ['1'.repeat(21), 'amount_too_long'],
    [`0.${'1'.repeat(19)}`, 'amount_too_long'],
  ])('%j is rejected as %s', (written, code) => rejects(() => readMoney(written), code));

  it.each([
    ['$1,234.50', '1234.50', null],
    ['1.234,50 €', '1234.50', null],
    ['1\u202f234,5', '1234.50', null],
    ["CHF 1'234.50", '1234.50', 'CHF'],
    ['12,34,567.00 inr', '1234567.00', 'INR'],
    ['１２．５', '12.50', null],
    ['USD12', '12.00', 'USD'],
    ['12EUR', '12.00', 'EUR'],
    ['EUR €12', '12.00', 'EUR'],
    ['R$ 0,125', '0.125', null],
    ['12,50 zł', '12.50', null],
    ['kr. 12,50', '12.50', null],
    ['1,234,567', '1234567.00', null],
    ['1.234.567', '1234567.00', null],
    ['1234,567', '1234.567', null],
    ['(12.00)', '-12.00', null],
    ['$ (12.00)', '-12.00', null],
    ['12.00-', '-12.00', null],
    ['-$12', '-12.00', null],
    ['\u221212', '-12.00', null],
    ["'-12.5", '-12.50', null],
    ['1,5E+3', '1500.00', null],
  ])('in a file, %j is %s', (written, amount, currency) => {
    expect(readMoney(written, new ColumnFormat(undefined, 'point'))).toMatchObject({ amount, currency });
  });

  it.each(['12,34,56', '1.2.3', '12.00 CR', '(12', '-12-', '12%', '1 2', '12 USD EUR', '$', 'abc', '1k', '(-12)'])(
    'in a file, %j is no number',
    (written) => rejects(() => readMoney(written, new ColumnFormat(undefined, 'point')), 'bad_amount'),
  );

  it('follows a named decimal mark, and rejects what contradicts it', () => {
    expect(readMoney('1,234', new ColumnFormat('point')).amount).toBe('1234.00');
    expect(readMoney('1,234', new ColumnFormat('comma')).amount).toBe('1.234');
    expect(readMoney('1.234', new ColumnFormat('comma')).amount).toBe('1234.00');
    expect(readMoney(number('1.234'), new ColumnFormat('comma')).amount).toBe('1.234');
    rejects(() => readMoney('25.00', new ColumnFormat('comma')), 'bad_amount');
    rejects(() => readMoney('1,234', new ColumnFormat(undefined, 'point')), 'ambiguous_amount');
  });
});

describe('a time', () => {
  const iso = (text, order?) =>
    new Date(
      order ? readExportedTime(text, { dateOrder: order, digitTime: new ColumnFormat(undefined) }) : readTime(text),
    ).toISOString();

  it.each([
    ['2024-03-01T09:30:00Z', '09:30:00.000'],
    ['2024-03-01 09:30', '09:30:00.000'],
    ['2024-03-01', '00:00:00.000'],
    ['2024-03-01T09:30:00.123999', '09:30:00.123'],
    ['2024-03-01T15:00:00,5+05:30', '09:30:00.500'],
    ['2024-03-01 04:30:00 -0500', '09:30:00.000'],
    ['2024-03-01 09:30:00 UTC', '09:30:00.000'],
    ['20240301T093000Z', '09:30:00.000'],
    ['2024-02-29T24:00:00', '00:00:00.000'],
    ['2024-03-01T09:30.50', '09:30:30.000'],
    ['2024-03-01T10,5+01:00', '09:30:00.000'],
    ['2024-W09-5', '00:00:00.000'],
    ['2024-061T09:30', '09:30:00.000'],
    ['1709285400', '09:30:00.000'],
    ['1709285400.1239', '09:30:00.123'],
    ['1709285400123', '09:30:00.123'],
    ['1.709285400123e12', '09:30:00.123'],
    ['1709285400123999', '09:30:00.123'],
  ])('%j is on 1 March 2024 at %s', (written, clock) => expect(iso(written)).toBe(`2024-03-01T${clock}Z`));

  it.each([
    ...['2023-02-29', '2024-13-01', '2024-03-01T25:00', '2024-03-01T09:60', '2024-03-01 09:30 EST', '2024-W54-1'],
    ...['1.70928E+12', '2024-03-01 09:30.50'],
    ...['2024', '45352', '17092854001', '1709285400123456789', '-1709285400', 'yesterday', '13/03/2024'],
  ])('%j is rejected', (written) => rejects(() => readTime(written), 'bad_time'));

  it.each([
    ['13/03/2024 21:30', undefined],
    ['3/13/2024 9:30:00 PM', undefined],
    ['13.03.2024 21.30', undefined],
    ['2024/3/13 21:30', undefined],
    ['13-MAR-24 09.30.00.000000 PM', undefined],
    ['March 13th, 2024 at 9:30 p.m.', undefined],
    ['Wed, 13 Mar 2024 22:30:00 GMT+1', undefined],
    ['20240313213000', undefined],
    ['13MAR2024:21:30:00', undefined],
    ['Wed Mar 13 21:30:00 UTC 2024', undefined],
    ['3/13/24 21:30', 'mdy'],
  ])('in a file, %j is read', (written, order) => {
    expect(iso(written, new ColumnFormat(order))).toBe('2024-03-13T21:30:00.000Z');
  });

  it('needs an order where a date could be read two ways', () => {
    for (const text of ['01/03/2024', '13/03/24'])
      rejects(() => iso(text, new ColumnFormat(undefined)), 'ambiguous_time');
    expect(iso('01/03/2024', new ColumnFormat('dmy'))).toMatch(/^2024-03-01/);
    expect(iso('01/03/2024', new ColumnFormat('mdy'))).toMatch(/^2024-01-03/);
    expect(iso('03/03/2024', new ColumnFormat(undefined))).toMatch(/^2024-03-03/);
    rejects(() => iso('13/03/2024', new ColumnFormat('mdy')), 'bad_time');
  });
});
