import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parquetBytes } from '../../src/files/write/parquet/file.js';
import { duckdb, typesOf } from '../support/duckdb.js';
import { scratchFolder } from '../support/folders.js';

async function written(bytes) {
  const file = join(scratchFolder(), 'rows.parquet');
  await writeFile(file, bytes);
  return file;
}

test('rows come back from many row groups, each written before the next is read', async () => {
  const rows = Array.from({ length: 300 }, (_, id) => ({
    id,
    flag: [true, false, null][id % 3],
    texts: id < 100 ? null : [[], ['é'], ['😀', `${id}`]][id % 3],
  }));
  let [taken, mostAhead] = [0, 0];
  function* chunks() {
    for (const row of rows) {
      mostAhead = Math.max(mostAhead, ++taken);
      yield [row];
    }
  }
  const parts = [];
  for await (const part of parquetBytes({ id: 'integer', flag: 'boolean', texts: { listOf: 'text' } }, chunks(), 90)) {
    parts.push(part);
    taken = 0;
  }
  expect(mostAhead).toBe(30);
  expect(await duckdb(`FROM '${await written(parts)}'`)).toEqual(rows);
});

test('any nesting of lists, maps and structs comes back, with its nulls and empties', async () => {
  const orNull = (value) => fc.option(value, { freq: 3 });
  const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constant('long'.repeat(5000)));
  const listOf = (item) => orNull(fc.array(item, { maxLength: 3 }));
  const row = fc.record({
    text: orNull(text),
    grid: listOf(listOf(orNull(text))),
    items: listOf(orNull(fc.record({ count: orNull(fc.integer()), tags: listOf(text) }))),
    lists: orNull(fc.dictionary(text, listOf(fc.integer()), { maxKeys: 3 })),
  });
  const columns = {
    text: 'text',
    grid: { listOf: { listOf: 'text' } },
    items: { listOf: { fields: { count: 'integer', tags: { listOf: 'text' } } } },
    lists: { mapOf: { listOf: 'integer' } },
  };
  const rows = fc.sample(row, { seed: 1, numRuns: 300 });
  const entriesOf = (map) => map && Object.entries(map).map(([key, value]) => ({ key, value }));
  for (const groupValues of [1, 200, undefined]) {
    const file = await written(parquetBytes(columns, [rows], groupValues));
    expect(await duckdb(`FROM '${file}'`)).toEqual(rows.map((row) => ({ ...row, lists: entriesOf(row.lists) })));
  }
});

test('a table with no rows keeps its types', async () => {
  const file = await written(parquetBytes({ amount: 'amount', texts: { listOf: 'text' } }, []));
  expect(await typesOf(file)).toEqual({ amount: 'DECIMAL(38,18)', texts: 'VARCHAR[]' });
  expect(await duckdb(`FROM '${file}'`)).toEqual([]);
});

test('a filter finds every value, so the statistics by which readers skip row groups are right', async () => {
  const amounts = ['-99999999999999999999.99', '-0.50', '0.00', '0.125', '128.00', '99999999999999999999.99'];
  const texts = ['A', 'z'.repeat(128), 'é', 'a\uffff', 'a😀', '😀'.repeat(32)];
  const rows = amounts.map((amount, at) => ({
    amount,
    text: texts[at],
    hash: (at * 51).toString(16).padStart(2, '0').repeat(32),
  }));
  for (const groupValues of [6, 9, 18]) {
    const file = await written(parquetBytes({ amount: 'amount', text: 'text', hash: 'hash' }, [rows], groupValues));
    const counts = rows.map(
      ({ amount, text, hash }) => `SELECT count(*)::int AS found FROM '${file}'
        WHERE amount = '${amount}'::DECIMAL(38,18) AND text = '${text}' AND hash = unhex('${hash}')`,
    );
    expect(await duckdb(counts.join(' UNION ALL '))).toEqual(rows.map(() => ({ found: 1 })));
  }
});
