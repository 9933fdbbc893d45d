import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../support/folders.js';
import { inShort, readFile } from './support.js';

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const parquet = (columns) =>
  Buffer.from(parquetWriteBuffer({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })) }));

it('reads the parts in the order of their numbers, and no marker', async () => {
  const folder = folderOf({
    'part-10.csv.gz': gzipSync('transferredTo,card\n3,2'),
    'part-2.csv': 'card,transferredTo\n1,2',
    'part-3.csv': '',
    ...{
      _SUCCESS: '',
      '.part-2.csv.crc': '\0\0',
      '_temporary/0/part-1.csv': 'card\n9',
      x_$folder$: '',
      'README.md': 'Cards',
    },
  });
  symlinkSync(folder, join(folder, 'loop'));
  const found = await readFile(folder);
  expect([inShort(found), found.warnings]).toEqual([['1>2', '2>3'], []]);
});

it('takes name=value folders for columns, in every format, unless a file has its own', async () => {
  const folder = folderOf({
    'currency=EUR/day=1/a.csv': 'card,balance\n1,5',
    'currency=GBP/a.csv': 'card,balance,currency\n2,5,CHF',
    'currency=JPY/a.parquet': parquet({ card: ['3'], balance: ['5'] }),
    'currency=USD/CARD_NUMBER=a%2Fb/a.json': '{"balance":5}',
    'currency=__HIVE_DEFAULT_PARTITION__/a.csv': 'card,balance\n4,5',
  });
  const found = await readFile(folder);
  expect(inShort(found).sort()).toEqual(['1=5.00 EUR', '2=5.00 CHF', '3=5.00 JPY', '4=5.00', 'a/b=5.00 USD']);
  expect(found.warnings).toEqual([expect.stringContaining('"day" is not used')]);
  expect(inShort(await readFile(join(folder, 'currency=JPY/a.parquet')))).toEqual(['3=5.00 JPY']);
});

it('lets a later part settle a date', async () => {
  const { events } = await readFile(folderOf({ a: 'card,at\n1,01/03/2024', b: 'card,at\n2,13/03/2024' }));
  expect(events.map(({ at }) => at)).toEqual([Date.UTC(2024, 2, 1), Date.UTC(2024, 2, 13)]);
});

it.each([
  [{ _SUCCESS: '' }, /no file of data/],
  [{ 'a.csv': 'card\n1', '_delta_log/0.json': '{}' }, /transactional table/],
  [{ 'a.csv': 'card\n1', 'b.csv': '2\n3' }, /b\.csv: it has no card column/],
])('refuses %j', (files, message) => expect(readFile(folderOf(files))).rejects.toThrow(message));
