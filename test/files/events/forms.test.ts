import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../support/folders.js';
import { read, readFile } from './support.js';

const [MARCH_1, MARCH_13] = [Date.UTC(2024, 2, 1), Date.UTC(2024, 2, 13)];
const transfer = (card, to, at) => ({ card, at, transfer: { to, op: null }, balance: null });
const balance = (card, amount, at) => ({
  card,
  at,
  transfer: null,
  balance: { amount, currency: null, restate: false },
});

const TABLES = {
  transfers: {
    rows: [
      ['CARD NUMBER', 'TRANSFERRED_TO', 'at'],
      ['4111111111111111111', 'Zoë', '2024-03-01'],
      ['0123', '', '2024-03-13'],
    ],
    events: [transfer('4111111111111111111', 'Zoë', MARCH_1), transfer('0123', null, MARCH_13)],
  },
  balances: {
    rows: [
      ['card', 'Balance', 'Timestamp'],
      ['Zoë', '1234', '2024-03-01'],
      ['0123', '-12.50', '2024-03-13'],
    ],
    events: [balance('Zoë', '1234.00', MARCH_1), balance('0123', '-12.50', MARCH_13)],
  },
};

const csv = (rows, separator = ',', end = '\n') => rows.map((row) => row.join(separator) + end).join('');
const cells = (rows, change) => rows.map((row) => row.map(change));
const respelt = (rows, spellings) => cells(rows, (cell) => spellings[cell] ?? cell);
const objects = ([header, ...rows]) => rows.map((row) => Object.fromEntries(header.map((name, at) => [name, row[at]])));
const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');

const FORMS = {
  plain: (rows) => csv(rows),
  semicolons: (rows) => csv(rows, ';'),
  tabs: (rows) => csv(rows, '\t'),
  'padded pipes': (rows) => csv(rows, ' | '),
  'a sep= line': (rows) => `sep=^\r\n${csv(rows, '^')}`,
  'a named separator': [(rows) => csv(rows, '~'), { separator: '~' }],
  CRLF: (rows) => csv(rows, ',', '\r\n'),
  CR: (rows) => csv(rows, ',', '\r'),
  'no last line end': (rows) => csv(rows).trimEnd(),
  'empty rows': (rows) => `\n,,\n${csv(rows, ',', '\n\n,,\n')}\x1a`,
  'a title': (rows) => `Card report; March\n"Card"\n\n${csv(rows)}`,
  'a repeated header': (rows) => csv([rows[0], rows[1], ['\ufeff' + rows[0][0], ...rows[0].slice(1)], rows[2]]),
  "a database shell's frame": (rows) => `${csv([rows[0], ['---+---+---'], ...rows.slice(1)], ' | ')}(2 rows)\n`,
  quotes: (rows) =>
    csv(
      cells(rows, (cell) => `"${cell}"`),
      ', ',
    ),
  'a note of several lines': (rows) => csv(rows.map((row, at) => [at === 0 ? 'note' : '"a, ""b""\n\nc"', ...row])),
  'an index column and trailing separators': (rows) => csv(rows.map((row, at) => [at || '', ...row, ''])),
  'a UTF-8 mark': (rows) => `\ufeff${csv(rows)}`,
  'UTF-16': (rows) => iconv.encode(csv(rows, '\t', '\r\n'), 'utf-16le', { addBOM: true }),
  'UTF-16, big-endian': (rows) => iconv.encode(csv(rows), 'utf-16be', { addBOM: true }),
  'UTF-16 with no mark': (rows) => iconv.encode(csv(rows), 'utf-16le'),
  'UTF-32': (rows) => iconv.encode(csv(rows), 'utf-32le', { addBOM: true }),
  'a named code page': [(rows) => iconv.encode(csv(rows), 'cp850'), { encoding: 'cp850' }],
  'decomposed letters': (rows) => csv(rows).normalize('NFD'),
  gzip: (rows) => gzipSync(csv(rows)),
  'decimal commas': (rows) => csv(respelt(rows, { 1234: '1.234', '-12.50': '-12,50' }), ';'),
  'accounting formats': (rows) => csv(respelt(rows, { 1234: '"$1,234"', '-12.50': '($12.50)' })),
  "a spreadsheet's text": (rows) =>
    csv(respelt(rows, { '0123': '="0123"', '4111111111111111111': "'4111 1111 1111 1111 111", '': 'NULL' })),
  'days first': (rows) => csv(respelt(rows, { '2024-03-01': '01.03.2024', '2024-03-13': '13.03.2024' })),
  'months first': (rows) => csv(respelt(rows, { '2024-03-01': '3/1/2024 12:00 AM', '2024-03-13': '3/13/2024' })),
  'short years': [
    (rows) => csv(respelt(rows, { '2024-03-01': '3/1/24', '2024-03-13': '3/13/24' })),
    { dateOrder: 'mdy' },
  ],
  'other names': [(rows) => csv([['PAN', ...rows[0].slice(1)], ...rows.slice(1)]), { column: [['card', 'pan']] }],
  'JSON Lines': (rows) => jsonLines(objects(rows)),
  'gzipped JSON Lines in UTF-16': (rows) =>
    gzipSync(iconv.encode(jsonLines(objects(rows)), 'utf-16le', { addBOM: true })),
  'a JSON array': (rows) => JSON.stringify(objects(rows)),
  'an indented JSON array': (rows) =>
    JSON.stringify(
      objects(rows).map((row) => ({ ...row, note: ['"]}\\'] })),
      null,
      2,
    ),
  'indented JSON objects': (rows) =>
    objects(rows)
      .map((row) => JSON.stringify(row, null, 2))
      .join('\n'),
  "Kafka Connect's wrapper": (rows) =>
    jsonLines(objects(rows).map((payload) => ({ schema: { type: 'struct' }, payload }))),
};

describe.each(Object.entries(TABLES))('a file of %s', (_, { rows, events }) => {
  it.each(Object.entries(FORMS))('gives the same events with %s', async (_, form) => {
    const [write, options] = Array.isArray(form) ? form : [form];
    expect(await read(write(rows), options)).toMatchObject({ events, letters: [] });
  });
});

describe('a large file', () => {
  const cards = Array.from({ length: 20_000 }, (_, at) => `💳é${at}`);
  it.each([
    [
      'CSV',
      `card,transferredTo,note\r\n${cards.map((card) => `${card},,"a\r\nb"\r\n`).join('')}`,
      2 * cards.length + 2,
    ],
    [
      'a JSON array',
      `[${cards.map((card) => `{"card":"${card}","transferredTo":null,"note":"\\\\"},\n`).join('')}`,
      cards.length + 1,
    ],
  ])('in %s loses nothing where its chunks meet', async (_, text, lastLine) => {
    const { events, letters } = await read(text + (text.startsWith('[') ? '{}]' : 'NULL,1'));
    expect(events.map(({ card }) => card)).toEqual(cards);
    expect(letters).toMatchObject([{ code: 'missing_card', source: { line: lastLine } }]);
  });
});

describe('a Parquet file', () => {
  async function parquet(query, options = '') {
    const file = join(scratchFolder(), 'cards.parquet');
    const database = await DuckDBInstance.create();
    await (await database.connect()).run(`copy (${query}) to '${file}' (format parquet${options})`);
    database.closeSync();
    return readFile(file);
  }

  it.each(['snappy', 'gzip', 'zstd', 'lz4', 'brotli'])('in %s keeps every digit', async (codec) => {
    const { events } = await parquet(
      `select 4111111111111111111::bigint as CARD_NUMBER, 9111111111111111111111::decimal(38,2) as TRANSFERRED_TO,
       -12345678901234567890.125::decimal(38,18) as BALANCE, timestamp '2024-03-01 00:00:00.000999' as "AT", [1] as tags`,
      `, compression ${codec}`,
    );
    expect(events).toEqual([
      {
        ...balance('4111111111111111111', '-12345678901234567890.125', MARCH_1),
        transfer: { to: '9111111111111111111111', op: null },
      },
    ]);
  });

  it('reads floats as they were meant, and rejects a card that one has rounded', async () => {
    const { events, letters } = await parquet(
      `select card::double as card, 'nan'::double as transferredTo, 25.1::float as balance, date '2024-03-01' as "at"
       from (values (202), (4111111111111111111)) t(card)`,
    );
    expect(events).toMatchObject([{ card: '202', at: MARCH_1, transfer: { to: null }, balance: { amount: '25.10' } }]);
    expect(letters).toMatchObject([{ code: 'rounded_card', source: { line: 2 } }]);
  });

  it('is refused for a row group that would not fit in memory', async () => {
    const query = `select 1 as card from range(10000001)`;
    await expect(parquet(query, ', row_group_size 20000000')).rejects.toThrow(/10,000,001 rows .* smaller row groups/);
  });

  it('rejects the row of a huge cell alone', async () => {
    const { events, letters } = await parquet(`select repeat('x', n) as card from (values (1000000), (1)) t(n)`);
    expect([events, letters]).toMatchObject([[{ card: 'x' }], [{ code: 'too_large', truncated: true }]]);
  });

  it('is read a row group at a time', async () => {
    const query = `select 'c' || n as card, (n / 100)::decimal(9,2) as balance from range(1, 9001) t(n)`;
    const { events } = await parquet(query, ', row_group_size 2048');
    expect([events.length, events.at(-1)]).toEqual([9000, balance('c9000', '90.00', null)]);
  });
});
