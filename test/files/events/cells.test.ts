// Cells as exports spell them.
import { describe, expect, it } from 'vitest';
import { inShort, read } from './support.js';

const column = (name, cells) => `card\t${name}\n${cells.map((cell, at) => `${at + 1}\t${cell}\n`).join('')}`;
const successors = async (cells, options?) => inShort(await read(column('transferredTo', cells), options));
const times = async (cells, options?) => {
  const { events, letters } = await read(column('at', cells), options);
  return [...events.map(({ at }) => at && new Date(at).toISOString()), ...letters.map(({ code }) => code)];
};

describe('a null marker', () => {
  const MARKERS = [
    'NA',
    '.',
    '#N/A',
    '<NA>',
    '(null)',
    '?',
    '[NULL]',
    '\\\\N',
    'NaT',
    'nil',
    '.a',
    '._',
    '#NV',
    '(blank)',
    '—',
    '-nan',
    ...['NA_integer_', 'NA_real_', 'pd.NA', 'np.nan', 'pd.NaT'],
  ];

  it('is an empty cell in every column', async () => {
    const rows = MARKERS.map((marker, at) => `${at + 1}${`,${marker}`.repeat(5)}\n`).join('');
    const found = await read(`card,transferredTo,balance,currency,at,op\n${rows}NA,1,,,,`);
    expect(inShort(found)).toEqual([...MARKERS.map((_, at) => `${at + 1}`), `missing_card@${MARKERS.length + 2}`]);
  });

  it('can be added, or kept as text', async () => {
    expect(await successors(['closed', '9999', '7'], { nullMarker: ['CLOSED', '9999'] })).toEqual(['1', '2', '3>7']);
    expect(await successors(['NA', 'NULL'], { keepMarkers: true })).toEqual(['1>NA', '2']);
  });

  it("is not a formula's error, which hides a value", async () => {
    expect(await successors(['#REF!', '#DIV/0!', 'Err:502'])).toEqual(['bad_card@2', 'bad_card@3', 'bad_card@4']);
  });
});

describe('ids that look wrong together', () => {
  it.each([
    [['CLOSED', '7', 'CLOSED', 'CLOSED'], /"CLOSED", first on line 2 .* joins 3 .*--null-marker/],
    [['-1', '-1'], /"-1".* joins 2/],
    [['99999999', '99999999'], /"99999999".* joins 2/],
    [['007', '7'], /"7" on line 3 .* "007" differ only in leading zeros/],
    [Array.from({ length: 30 }, (_, at) => `4000000000000${at + 10}0`), /end in 0/],
    [['5', 'see the note'], /"see the note" on line 3 .* is read as an id/],
  ])('get a warning: %j', async (cells, warning) => {
    expect((await read(column('transferredTo', cells))).warnings).toEqual([expect.stringMatching(warning)]);
  });

  it('get no warning where ids are counted up past 9999, unless that one joins many', async () => {
    const chain = 'card,transferredTo\n9997,9998\n9998,9999\n9999,10000\n';
    expect((await read(chain)).warnings).toEqual([]);
    const { warnings } = await read(`${chain}1,9999\n2,9999\n3,9999\n`);
    expect(warnings).toEqual([expect.stringMatching(/"9999".* joins 5/)]);
  });

  it('get a warning where a word joins ids that have digits, but not where it is one link of a chain', async () => {
    const rows = Array.from({ length: 20 }, (_, at) => `c${at},${at < 3 ? 'CLOSED' : `d${at}`}\n`).join('');
    const { warnings } = await read(`card,transferredTo\n${rows}e1,link\nlink,e2`);
    expect(warnings).toEqual([expect.stringMatching(/"CLOSED".* which have digits, and it joins 3/)]);
  });

  it('get a warning where the last record counts the others', async () => {
    const { warnings } = await read('card,transferredTo\n201,202\nTRL,000001');
    expect(warnings).toEqual([expect.stringMatching(/"TRL" on line 3 .* is read as an id/)]);
  });

  it('get none where many cards merge into a number, or where ids are words', async () => {
    expect((await read(column('transferredTo', ['77', '77', '77']))).warnings).toEqual([]);
    expect((await read('card,transferredTo\na,hub\nb,hub\nc,hub')).warnings).toEqual([]);
  });
});

describe('a card', () => {
  it.each([
    ...['+4000000000000201.', '+0004000000000000201.', '4000000000000201.', '+4000000000000201', "'4000000000000201'"],
    ...['4,000,000,000,000,201', '4,000,000,000,000,201.00', '4.000.000.000.000.201', "4'000'000'000'000'201"],
    ...['4000.0000.0000.0201', '4000000000000201,0', "b'4000000000000201'", '４００００００００００００２０１'],
  ])('may be spelled %s', async (card) => expect(await successors([card])).toEqual(['1>4000000000000201']));

  it.each(['192.168.100.200', '1.234', '0123', '12,34'])('%s is kept as it is', async (card) => {
    expect(await successors([card])).toEqual([`1>${card}`]);
  });

  it('is rejected if it was cut short, and never shown whole', async () => {
    const { letters } = await read(column('transferredTo', ['40000000000000002...', '4,000,000,000,000,201\x07']));
    expect(letters.map(({ code }) => code)).toEqual(['masked_card', 'bad_card']);
    expect(letters[1].message).toContain('"…0201');
  });
});

describe('a time', () => {
  it.each([
    ...['202403010930', '202403010930.0', '20240301093000000', '20240301_093000', '2024-03-01-09.30.00.000000'],
    ...[
      'Mar  1 2024  9:30:00:000AM',
      '01 Mar 2024 09:30:00:000',
      '2024-03-01T10:30+01:00[Europe/Paris]',
      '01mar2024 09:30:00',
    ],
    ...['2024-03-01 09:30:00 +0000 UTC', 'Fri Mar 01 2024 10:30:00 GMT+0100 (CET)', 'Fri Mar 01 09:30:00 2024 UTC'],
  ])('may be spelled %s', async (time) => expect(await times([time])).toEqual(['2024-03-01T09:30:00.000Z']));

  it('of twelve digits follows its column, or is rejected', async () => {
    expect(await times(['202403010930', '946684800000'])).toEqual([
      '1976-05-31T15:03:30.930Z',
      '2000-01-01T00:00:00.000Z',
    ]);
    expect(await times(['202403010930', '202413010930'])).toEqual(['2024-03-01T09:30:00.000Z', 'ambiguous_time']);
    expect(await times(['240301093000', '130320240930'])).toEqual(['ambiguous_time', 'ambiguous_time']);
    expect(await times(['130320240930'], { dateOrder: 'dmy' })).toEqual(['2024-03-13T09:30:00.000Z']);
  });

  it("may be MySQL's zero", async () => expect(await times(['0000-00-00 00:00:00'])).toEqual([null]));
});

describe('an amount', () => {
  const amounts = async (cells, options?) => inShort(await read(column('balance', cells), options));

  it('is never compared with one under another symbol', async () => {
    expect(await amounts(['$1.00', '¥5000', 'C$2.00', '3.00', '€4.00 EUR'])).toEqual([
      '1=1.00',
      '4=3.00',
      '5=4.00 EUR',
      'bad_currency@3',
      'bad_currency@4',
    ]);
    expect(
      await amounts(['$1.00', '￥5000'], {
        currencySymbol: [
          ['$', 'USD'],
          ['¥', 'JPY'],
        ],
      }),
    ).toEqual(['1=1.00 USD', '2=5000.00 JPY']);
    expect(inShort(await read(Buffer.from(column('balance', ['\xa31', '\x802']), 'latin1')))).toEqual([
      '1=1.00',
      'bad_currency@3',
    ]);
  });

  it("loses a float's dust, and no other digits", async () => {
    const cells = [
      '5.551115123125783e-17',
      '-1e-30',
      '0.00012345678901234567',
      '0.10000000000000000555',
      '0.1234567890123456789',
      '0.0000000000000000001',
    ];
    expect(await amounts(cells)).toEqual([
      ...['1=0.000000000000000056', '2=0.00', '3=0.000123456789012346', '4=0.100000000000000006'],
      ...['amount_too_long@6', 'amount_too_long@7'],
    ]);
  });
});

describe('a quoted cell', () => {
  it('that is too large is one dead letter, and its lines are no rows', async () => {
    const text = `card,transferredTo,note\n1,2,"${'line\n'.repeat(20_000)}8,9,\n"\n3,4,"a \\"b\\""`;
    expect(inShort(await read(text))).toEqual(['3>4', 'too_large@2']);
  });

  it('that opens on every line spoils each by itself', async () => {
    const found = await read(`card,transferredTo\n${`1","${'2'.repeat(100)}\n`.repeat(1000)}`);
    expect([found.events.length, found.letters.length]).toEqual([0, 1000]);
  });

  it('that never closes spoils only its line, however many rows follow', async () => {
    const found = await read(`card,transferredTo\n1,"2\n${'3,4\n'.repeat(20_000)}`);
    expect([found.events.length, found.letters.length]).toEqual([20_000, 1]);
  });
});
