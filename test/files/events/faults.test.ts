import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { splitJsonValues } from '../../../src/files/source/json-values.js';
import { splitLines } from '../../../src/files/source/lines.js';
import { read } from './support.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const outcome = ({ events, letters }) => [
  events.map(({ card }) => card),
  letters.map(({ code, source }) => `${code}@${source.line}`),
];

describe('a bad row', () => {
  it.each([
    ['a stray quote', 'card,transferredTo\n1,"2\n3,4\n5,"6\n7,8', ['3', '7'], ['bad_row@2', 'bad_row@4']],
    ['an unquoted separator', 'card,balance\n1,1,234.50\n2,5', ['2'], ['bad_row@2']],
    ['an empty balance', 'card,balance\n1,\n2,5', ['2'], ['missing_balance@2']],
    ['one bad half', 'card,transferredTo,balance\n1,2,abc\n3,4,NULL', ['3'], ['bad_amount@2']],
    ['two currencies', 'card,balance,currency\n1,5 EUR,usd\n2,5 EUR,eur', ['2'], ['bad_currency@2']],
    ['too many bytes', `card,transferredTo\n1,${'é'.repeat(200_000)}\n2,3`, ['2'], ['too_large@2']],
    ['an amount that nothing settles', 'card,balance\n1,"1,234"\n2,5', ['2'], ['ambiguous_amount@2']],
    ['a point between semicolons', 'card;balance\n1;1.234\n2;5', ['2'], ['ambiguous_amount@2']],
    ['a column of both marks', 'card;balance\n1;1.234\n2;5,5\n3;5.5', ['2', '3'], ['ambiguous_amount@2']],
    ['a date that nothing settles', 'card,at\n1,01/03/2024\n2,2024-03-13', ['2'], ['ambiguous_time@2']],
    [
      'a first line that is not JSON',
      'oops\n\n{"card":"1"}\n{"card":\n{"card":"2"}',
      ['1', '2'],
      ['bad_json@1', 'bad_json@4'],
    ],
    [
      'an item that is no object',
      '[{"card":"1"},\n7,"a,b",[],{"card":},\n{"card":"2"}]',
      ['1', '2'],
      ['not_an_object@2', 'not_an_object@2', 'not_an_object@2', 'bad_json@2'],
    ],
    ['deep nesting', `${'['.repeat(500_000)}\n{"card":"1"}`, ['1'], ['too_large@1']],
  ])('with %s holds up no other', async (_, content, cards, letters) => {
    expect(outcome(await read(content))).toEqual([cards, letters]);
  });

  it('keeps its bytes, and matters only where they change a value', async () => {
    const { events, letters } = await read(
      latin1('card,balance,name\nZo\xeb,1,\n2,\x801\xa0234.50,M\xfcller\n3,\x965,\n'),
    );
    expect(events).toMatchObject([{ card: '2', balance: { amount: '1234.50' } }]);
    expect(letters.map(({ message }) => message.includes('--encoding'))).toEqual([true, true]);
    expect(letters[0]).toMatchObject({ raw: latin1('Zo\xeb,1,').toString('base64'), encoding: 'base64' });
  });
});

describe('a row with both columns', () => {
  it('gives each half the op that fits it', async () => {
    const { events } = await read('card,transferredTo,balance,op\n1,2,5,Retract\n1,2,5,restate\n1,,,');
    expect(events.map(({ transfer, balance }) => [transfer.op === 'retract', balance?.restate])).toEqual([
      [true, false],
      [false, true],
      [false, undefined],
    ]);
  });
});

describe('a file that cannot be read', () => {
  it.each([
    ['201,202\n202,203\n', /no card column, but "201", "202".*--column card=/],
    ['card;new card\n1;2\n', /neither a transferredTo nor a balance column.*"new card"/],
    ['{"card":"1","transferedTo":"2"}\n', /neither a transferredTo nor a balance column.*"transferedTo"/],
    ['{"card":"1","transferedTo":"2"}\n'.repeat(12_000), /neither a transferredTo nor a balance column/],
    ['card,card number,balance\n', /"card" and "card number".*--column card=/],
    [latin1('PK\x03\x04rest'), /workbook as CSV/],
    [latin1('\xd0\xcf\x11\xe0rest'), /Save it as CSV/],
    ['<?xml version="1.0"?><Workbook/>', /Save it as CSV/],
    [latin1('\x7fELF\x02\x01\x01\0\0\0\0\0 and other bytes that are no text'), /not text/],
    [gzipSync('card\n1\n').subarray(0, 15), /gzip data is damaged or cut short/],
    ['PAR1\x15 and no more', /Parquet data is damaged/],
    ['[{"card":"1"},\n{"card":"2"', /starts on line 2 never ends/],
    [`[{"card":"1"},\n${'['.repeat(1_200_000)}`, /line 2 is nested too deeply/],
    ['x'.repeat(200_000), /line 1 is longer than 64 KiB/],
  ])('says why (%#)', (content, message) => expect(read(content)).rejects.toThrow(message));

  it('names an unknown encoding', () => expect(read('card\n1', { encoding: 'klingon' })).rejects.toThrow(/klingon/));
});

describe('a warning', () => {
  it.each([
    ['', /no events/],
    ['card,balance,note\n1,2,a\n2,3,b', /"note" is not used/],
    ['card,balance,currency\n1,2,"\n3,4,\n5,6,"', /Lines 2 to 4 .* look like rows/],
    ['Report\ncard,balance\n1,2', /header .* line 2/],
  ])('is given once for %j', async (content, warning) => {
    expect((await read(content)).warnings).toEqual([expect.stringMatching(warning)]);
  });

  it('is given for a --column that no file has', async () => {
    const column = [
      ['card', 'PAN'],
      ['op', 'ACTON'],
    ];
    expect((await read('pan,balance\n1,2', { column })).warnings).toEqual([
      expect.stringMatching(/"ACTON" for the op/),
    ]);
  });
});

describe('a huge line', () => {
  async function* huge(start, end, chunks) {
    yield start;
    const chunk = 'x'.repeat(2 ** 16);
    for (let count = 0; count < chunks; count++) yield chunk;
    yield end;
  }

  it.each([
    ['lines', (chunks) => splitLines('file', huge('', '\n2', chunks))],
    ['JSON values', (chunks) => splitJsonValues('file', huge('[{"a":"', '"},2]', chunks))],
  ])('is cut where %s are split, and refuses its file if it never ends', async (_, split) => {
    const lengthsOf = async (chunks) => {
      const lengths = [];
      for await (const values of split(chunks)) lengths.push(...values.map(({ text }) => text.length));
      return lengths;
    };
    expect(await lengthsOf(100)).toEqual([65_538, 1]);
    await expect(lengthsOf(Infinity)).rejects.toThrow(/line 1 is longer than 256 MiB/);
  });
});

it('warns of a last row that looks like totals, and skips it among numbers', async () => {
  const { events, warnings } = await read('card,balance\n1,2.00\n2,3.00\nTotal,5.00\n,\n');
  expect(events.map(({ card }) => card)).toEqual(['1', '2']);
  expect(warnings).toEqual([expect.stringMatching(/^Line 4 of .* looks like a row of totals/)]);
});
