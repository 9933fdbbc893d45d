// One table, 201 → 202 → 203, as each shell and package prints it.
import { describe, expect, it } from 'vitest';
import { inShort, read } from './support.js';

const lines = (...texts) => `${texts.join('\n')}\n`;
const TABLE = ['201>202', '202>203', '203'];

const PRINTED = {
  psql: lines(
    ...['SET', 'Timing is on.', ' card_number | transferred_to ', '-------------+----------------'],
    ...[' 201         | 202', ' 202         | 203', ' 203         | ', '(3 rows)', '', 'Time: 0.412 ms', 'COMMIT'],
  ),
  'psql in a box, in German': lines(
    ...['┌─────────────┬────────────────┐', '│ card_number │ transferred_to │', '├─────────────┼────────────────┤'],
    ...['│ 201         │ 202            │', '│ 202         │ 203            │', '│ 203         │ ␀              │'],
    ...['└─────────────┴────────────────┘', '(3 Zeilen)', '', 'bank=# \\q'],
  ),
  "psql's COPY": lines(
    'select card_number, transferred_to from c;',
    'card_number,transferred_to',
    '201,202',
    '202,203',
    '203,',
    '\\.',
    'COPY 3',
  ),
  mysql: lines(
    ...['mysql> select card_number, transferred_to, at', '    -> from cards;', '+-------------+----------------+'],
    ...['| card_number | transferred_to |', '+-------------+----------------+', '|         201 |            202 |'],
    ...['|         202 |            203 |', '|         203 |           NULL |', '+-------------+----------------+'],
    ...['3 rows in set, 1 warning (0.00 sec)', '', 'mysql> notee', 'Bye'],
  ),
  "sqlite3's columns": lines(
    'card_number  transferred_to',
    '-----------  --------------',
    '201          202           ',
    '202          203           ',
    '203                        ',
    'Run Time: real 0.001 user 0.000 sys 0.000',
  ),
  "sqlite3's quotes": lines("'card_number','transferred_to'", "'201','202'", "'202','203'", "'203',NULL"),
  Markdown: lines(
    '|    | card | transferredTo |',
    '|---:|-----:|:--------------|',
    '|  0 | 201 | 202 |',
    '|  1 | 202 | 203 |',
    '|  2 | 203 | nan |',
  ),
  DuckDB: lines(
    ...[
      '┌───────┬───────────────┐',
      '│ card  │ transferredTo │',
      '│ int64 │    varchar    │',
      '├───────┼───────────────┤',
    ],
    ...[
      '│   201 │ 202           │',
      '│   202 │ 203           │',
      '│   203 │ NULL          │',
      '├───────┴───────────────┤',
    ],
    ...['│ 3 rows      2 columns │', '└───────────────────────┘'],
  ),
  sqlcmd: lines(
    ...["Changed database context to 'bank'.", 'CARD_NUMBER      TRANSFERRED_TO', '---------------- --------------'],
    ...[
      '201                         202',
      '202                         203',
      '203                        NULL',
      '',
      '(3 rows affected)',
    ],
  ),
  'sqlcmd -W': lines(
    'CARD_NUMBER TRANSFERRED_TO',
    '----------- --------------',
    '201 202',
    '202 203',
    '203 NULL',
    '',
    '(3 row(s) affected)',
  ),
  'sqlcmd -s,': lines(
    'CARD_NUMBER,TRANSFERRED_TO',
    '-----------,--------------',
    '201,202',
    '202,203',
    '203,NULL',
    '',
    '(3 rows affected)',
    '',
    'Completion time: 2024-03-01T09:30:00.1234567+01:00',
  ),
  'SQL*Plus, in pages and with tabs': lines(
    ...[
      'SQL> select card_number, transferred_to',
      '  2  from cards;',
      '',
      'CARD_NUMBER\t TRANSFERRED_TO',
      '---------------- --------------',
    ],
    ...[
      '201\t\t\t    202',
      '202\t\t\t    203',
      '',
      '\fCARD_NUMBER\t TRANSFERRED_TO',
      '---------------- --------------',
      '203',
      '',
    ],
    ...[
      '3 rows selected.',
      '',
      'Elapsed: 00:00:00.01',
      'SQL> spool off',
      'Disconnected from Oracle Database 19c',
      'Version 19.3.0.0.0',
    ],
  ),
  "SQL*Plus's glued columns": lines(
    "CARD_NUMBER||','||TRANSFERRED_TO",
    '-'.repeat(80),
    '201,202',
    '202,203',
    '203,',
    '',
    '3 rows selected.',
  ),
  db2: lines(
    ...[
      '',
      'CARD_NUMBER        TRANSFERRED_TO    ',
      '------------------ ------------------',
      '              201.               202.',
    ],
    ...[
      '              202.               203.',
      '              203.                  -',
      '',
      '  3 record(s) selected.',
      'DB20000I  The SQL command completed successfully.',
    ],
  ),
  SnowSQL: lines(
    ...[
      '* SnowSQL * v1.2.32',
      '+-------------+----------------+',
      '| CARD_NUMBER | TRANSFERRED_TO |',
      '|-------------+----------------|',
    ],
    ...['| 201         | 202            |', '| 202         | 203            |', '| 203         | NULL           |'],
    ...['+-------------+----------------+', '3 Row(s) produced. Time Elapsed: 0.512s', 'Goodbye!'],
  ),
  Hive: lines(
    'OK',
    'c.card_number\tc.transferred_to',
    '201\t202',
    '202\t203',
    '203\tNULL',
    'Time taken: 0.1 seconds, Fetched: 3 row(s)',
  ),
  Polars: lines(
    ...['shape: (3, 2)', '┌──────┬───────────────┐', '│ card ┆ transferredTo │', '│ ---  ┆ ---           │'],
    ...['│ i64  ┆ str           │', '╞══════╪═══════════════╡', '│ 201  ┆ 202           │'],
    ...['│ 202  ┆ 203           │', '│ 203  ┆ null          │', '└──────┴───────────────┘'],
  ),
  'data.table': lines(
    ...['    card transferredTo', '   <num>        <char>'],
    ...['1:   201           202', '2:   202           203', '3:   203          <NA>'],
  ),
  ClickHouse: lines('card\ttransferredTo', 'String\tNullable(String)', '201\t202', '202\t203', '203\tᴺᵁᴸᴸ'),
  BTEQ: lines(
    ...[' *** Logon successfully completed.', ' *** Query completed. 3 rows found. 2 columns returned.', ''],
    ...['card_number  transferred_to', '-----------  --------------', '        201             202'],
    ...['        202             203', '        203               ?', '', ' *** Total elapsed time was 1 second.'],
    ...[' *** You are now logged off from the DBC.', ' *** Exiting BTEQ...', ' *** RC (return code) = 0'],
  ),
  Trino: lines(
    ...[
      ' card | transferred_to ',
      '------+----------------',
      ' 201  | 202',
      ' 202  | 203',
      ' 203  | NULL',
      '(3 rows)',
      '',
    ],
    ...['Query 20240301_093000_00001_abcde, FINISHED, 1 node', 'Splits: 17 total, 17 done (100.00%)'],
    '0.21 [3 rows, 0B] [14 rows/s, 0B/s]',
  ),
  "Hive's own separator": lines('card\x01transferredTo', '201\x01202', '202\x01203', '203\x01\\N'),
  beeline: lines(
    ...[
      'Connecting to jdbc:hive2://db:10000',
      'INFO  : Compiling command',
      'cards.card_number,cards.transferred_to',
      '201,202',
      '202,203',
      '203,NULL',
    ],
    ...['3 rows selected (0.1 seconds)', 'Beeline version 3.1.3 by Apache Hive', 'Closing: 0: jdbc:hive2://db:10000'],
  ),
  Spark: lines(
    '+----+-------------+',
    '|card|transferredTo|',
    '+----+-------------+',
    '| 201|          202|',
    '| 202|          203|',
    '| 203|         null|',
    '+----+-------------+',
  ),
  "R's write.csv": lines('"","card","transferredTo"', '"1",201,202', '"2",202,203', '"3",203,NA'),
  "R's write.table": lines('"card" "transferredTo"', '"1" 201 202', '"2" 202 203', '"3" 203 NA'),
  "R's write.table with tabs": lines('"card"\t"transferredTo"', '"1"\t201\t202', '"2"\t202\t203', '"3"\t203\t'),
  "R's print": lines('  card transferredTo', '1  201           202', '2  202           203', '3  203          <NA>'),
  "pandas' print": lines(
    '   card  transferredTo',
    '0   201          202.0',
    '1   202          203.0',
    '2   203            NaN',
    '',
    '[3 rows x 2 columns]',
  ),
  SAS: lines(
    '        The SAS System',
    '',
    '  Obs    CARD_NUMBER    TRANSFERRED_TO',
    '',
    '   1         201              202',
    '   2         202              203',
    '   3         203                .',
  ),
  Stata: lines(
    ...['     +----------------------+', '     | card   transferredto |', '     |----------------------|'],
    ...['  1. |  201             202 |', '  2. |  202             203 |', '  3. |  203               . |'],
    '     +----------------------+',
  ),
  'a tibble': lines(
    '# A tibble: 3 x 2',
    '   card transferredTo',
    '  <dbl>         <dbl>',
    '1   201           202',
    '2   202           203',
    '3   203            NA',
  ),
  'no ruler': lines('CARD NUMBER   TRANSFERRED TO', '201           202', '202           203', '203'),
  'a Markdown block': lines('```csv', 'card,transferredTo', '201,202', '202,203', '203,', '```'),
  'single spaces': lines('card transferredTo', '201 202', '202 203', '203'),
};

it.each(Object.entries(PRINTED))('reads a table from %s', async (_, text) => {
  const found = await read(text);
  expect(inShort(found)).toEqual(TABLE);
  expect(found.warnings.filter((warning) => !/lines above it|"Obs"/.test(warning))).toEqual([]);
});

it.each(Object.entries(PRINTED).filter(([name]) => !/db2|pandas|Stata/.test(name)))(
  'reads cards that are words from %s',
  async (_, text) => {
    const worded = (ids) => ids.replace(/\b20([123])\b/g, (_, at) => ['ann', 'bob', 'cat'][at - 1]);
    expect(inShort(await read(worded(text)))).toEqual(TABLE.map(worded));
  },
);

it.each([
  'card\ttransferredTo\tcreated at\n1\t2\t2024-03-01 09:30',
  'card   transferredTo   created at\n1      2               2024-03-01 09:30',
])('takes no word of a longer name for a column in %j', async (text) => {
  expect(await read(text)).toMatchObject({ events: [{ card: '1', at: null }], letters: [] });
});

describe('a line that belongs to no row', () => {
  it.each([
    ['an unknown tail', 'card,transferredTo\n1,2\nExport finished\nEOF', ['1>2', 'bad_row@3', 'bad_row@4']],
    ['a failure', 'card,transferredTo\n1,2\nORA-01555: snapshot too old, at 2', ['1>2', 'bad_row@3']],
    [
      'a failure among words',
      'card,transferredTo\na,b\n*** Failure 2646 No more spool space, in x.',
      ['a>b', 'bad_row@3'],
    ],
    [
      'a sentence whose gap falls between the columns',
      'card   transferredTo\n------ -------------\n1      2\nExport finished',
      ['1>2', 'bad_row@4'],
    ],
    ['nothing, if it is a remark with a comma', 'card,transferredTo\na,b\nQuery OK, 1 row affected', ['a>b']],
    ['another separator', 'card,transferredTo\n1,2\n3;4\n5 6\n7', ['1>2', '7', 'bad_row@3', 'bad_row@4']],
    ['a second result', 'card,transferredTo\n1,2\n(1 row)\nCOUNT(*)\n--------\n9', ['1>2', 'bad_row@4', 'bad_row@6']],
    [
      'a header that lacks a column',
      'card,transferredTo\n1,2\ncard,next\n3,4\ncard,transferredTo\n5,6',
      ['1>2', '5>6', 'bad_row@3', 'bad_row@4'],
    ],
    [
      'a value that overflows its column',
      'card transferredTo\n---- -------------\n1    2\n3333333 4',
      ['1>2', 'bad_row@4'],
    ],
    ['rows left out', 'card,transferredTo\n1,2\n...,...\n3,4', ['1>2', '3>4', 'masked_card@3']],
  ])('is rejected: %s', async (_, text, rows) => expect(inShort(await read(text))).toEqual(rows));

  it('may say that rows are missing', async () => {
    expect((await read(`${PRINTED.Spark}only showing top 3 rows`)).warnings).toEqual([
      expect.stringMatching(/only some of the rows/),
    ]);
  });

  it.each([
    ['pandas', '    card  transferredTo\n0      1              2\n..   ...            ...\n99     3              4'],
    [
      'DuckDB',
      lines(
        ...['│ card │ transferredTo │', '│    1 │             2 │', '│    · │             · │'],
        ...['│    3 │             4 │', '│ 99 rows (2 shown)    │'],
      ),
    ],
  ])('may be the dots that %s prints for missing rows', async (_, text) => {
    const found = await read(text);
    expect(inShort(found)).toEqual(['1>2', '3>4']);
    expect(found.warnings).toEqual([expect.stringMatching(/only some of the rows/)]);
  });

  it.each([
    '-[ RECORD 1 ]-+--\ncard          | 1\ntransferredTo | 2',
    `${'*'.repeat(27)} 1. row ${'*'.repeat(27)}\n         card: 1\ntransferredTo: 2`,
    '         card = 1\ntransferredTo = 2\n\n         card = 2\ntransferredTo = 3',
  ])('refuses a line for each cell: %j', (text) => expect(read(text)).rejects.toThrow(/a line for each cell/));

  it('is not looked for in a whole row', async () => {
    const text = 'note,card,transferredTo\nWarning: late,a,b\nOK,c,d\n';
    expect(inShort(await read(text))).toEqual(['a>b', 'c>d']);
  });

  it('refuses a table that SQL*Plus has folded', async () => {
    await expect(
      read(lines('CARD_NUMBER', '-----------', 'TRANSFERRED_TO', '--------------', '201', '202')),
    ).rejects.toThrow(/LINESIZE/);
  });
});

describe('a header that comes again', () => {
  it.each([
    [
      'in another order',
      'CARD_NUMBER,TRANSFERRED_TO\n201,202\nTRANSFERRED_TO,CARD_NUMBER\n203,202',
      ['201>202', '202>203'],
    ],
    ['in another case, among words', 'card,transferredTo\na,b\n"Transferred To","CARD"\nc,b', ['a>b', 'b>c']],
    ['under other names', 'card,transferredTo\na,b\ntransferred_to,card_number\nc,b', ['a>b', 'b>c']],
    ['with another separator', 'card,transferredTo\n1,2\ntransferredTo;card\n3;2', ['1>2', '2>3']],
    ['with other columns', 'card,transferredTo\n1,2\nbalance,card,currency\n5,2,usd', ['1>2', '2=5.00 USD']],
    [
      'with other widths',
      'card transferredTo\n---- -------------\n1    2\n\ntransferredTo card\n------------- ----\n3             2\n              3',
      ['1>2', '2>3', '3'],
    ],
  ])('%s gives the columns of the rows below it', async (_, text, rows) =>
    expect(inShort(await read(text))).toEqual(rows),
  );
});

describe('a file with no header', () => {
  const places = (card, to) => ({
    column: [
      ['card', card],
      ['transferredTo', to],
    ],
  });

  it.each([
    ['commas', '201,202\n202,203\n203,', places('1', '2')],
    ['another order', 'x;202;201\ny;203;202\nz;;203', places('3', '2')],
    ['a box', '+---+---+\n| 201 | 202 |\n| 202 | 203 |\n| 203 | NULL |\n+---+---+', places('1', '2')],
    ['aligned columns', '   201   202\n   202   203\n   203\n\n3 rows selected.', places('1', '2')],
    ['no gaps', '201202\n202203\n203   ', places('1-3', '4-6')],
    ['a header after all', 'PAN,NEXT\n201,202\n202,203\n203,', places('1', '2')],
    ['the numbers that pandas gives as names', '0,1\n201,202\n202,203\n203,', places('0', '1')],
  ])('is read by places, with %s', async (_, text, options) =>
    expect(inShort(await read(text, options))).toEqual(TABLE),
  );

  it('keeps a first row that looks like its places', async () => {
    expect(await read('1,2\n2,3', places('1', '2'))).toMatchObject({
      events: [{ card: '1' }, { card: '2' }],
      warnings: [],
    });
  });

  it.each([
    [{}, /--column card=1 --column transferredTo=2/],
    [{ header: false }, /--column card=1 --column transferredTo=2/],
    [places('1', '3'), /no column 3/],
    [{ column: [['balance', '2']] }, /place of the card/],
  ])('is refused with %j', (options, message) => expect(read('201,202\n202,203', options)).rejects.toThrow(message));
});
