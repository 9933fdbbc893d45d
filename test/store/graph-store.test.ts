import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { describe, expect, it, onTestFinished } from 'vitest';
import { partitionOf } from '../../src/pregel/partition.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { scratchFolder } from '../support/folders.js';

async function open(directory = scratchFolder(), options = {}) {
  const store = await GraphStore.open({ directory, program: 'test', ...options });
  onTestFinished(() => store.close());
  return store;
}

const writesOf = (count, value = 'x') => Array.from({ length: count }, (_, at) => ({ key: `v${at}`, value }));
const withCode = (code, message = /./) => ({ code, message: expect.stringMatching(message) });

async function scanned(store, partition) {
  const ids = [];
  for await (const chunk of store.committed.scan(partition)) ids.push(...chunk.map(([id]) => id));
  return ids;
}

async function closedStore(...epochs) {
  const store = await open();
  for (const writes of epochs) await store.stage(writes)();
  await store.close();
  return store.directory;
}

const fileOf = (directory, ending) =>
  join(
    directory,
    readdirSync(directory).find((name) => name.endsWith(ending)),
  );

function overwrite(file, text, replacement) {
  const bytes = readFileSync(file);
  bytes.write(replacement, bytes.indexOf(text));
  writeFileSync(file, bytes);
}

describe('staging', () => {
  it('shows staged writes to the next epoch, however small the cache, and to nobody else', async () => {
    const store = await open(undefined, { cacheBytes: 1 });
    const persistFirst = store.stage(writesOf(50, 'first'));
    const persistSecond = store.stage([
      { key: 'v1', value: 'second' },
      { key: 'v2', value: undefined },
    ]);
    expect(store.committed.read('v0')).toBeUndefined();
    await persistFirst();
    expect(await store.readMany(['v0', 'v1', 'v2'])).toEqual(['first', 'second', undefined]);
    expect(store.committed.read('v1')).toBe('first');
    await persistSecond(new Map([[3, 'position']]));
    expect([store.read('v1'), store.read('v2'), await store.checkpoint(3)]).toEqual(['second', undefined, 'position']);
  });

  it('forgets a discarded epoch, and will not persist it', async () => {
    const store = await open();
    await store.stage(writesOf(1, 'kept'))();
    const persist = store.stage(writesOf(1, 'discarded'));
    store.discardStaged();
    expect(store.read('v0')).toBe('kept');
    await expect(persist()).rejects.toThrow(/discarding/);
  });

  it('keeps the cache within its budget', async () => {
    const store = await open(undefined, { cacheBytes: 20_000 });
    for (let size = 1; size < 2000; size *= 2) await store.stage(writesOf(100, 'x'.repeat(size)))();
    await store.stage(writesOf(3000))();
    expect(store.cachedBytes).toBeLessThanOrEqual(20_000);
    expect(await store.readMany(writesOf(3000).map(({ key }) => key))).toEqual(Array(3000).fill('x'));
    expect(store.cachedBytes).toBeLessThanOrEqual(20_000);
  });
});

it('reads ids that are not ASCII one at a time', async () => {
  const ids = Array.from({ length: 40 }, (_, at) => `${'é'.repeat(at)}😀`);
  const store = await open(await closedStore(ids.map((id) => ({ key: id, value: id }))));
  expect(ids.map((id) => store.read(id))).toEqual(ids);
});

it('scans vertices without their pages, and drops one partition alone', async () => {
  const store = await open(undefined, { partitions: 12 });
  await store.stage([...writesOf(5000), { key: 'v7\0page', value: 'p' }])(
    new Map([
      [1, 'one'],
      [11, 'eleven'],
    ]),
  );
  expect(await scanned(store)).toHaveLength(5000);
  await store.dropPartition(1);
  const kept = writesOf(5000)
    .map(({ key }) => key)
    .filter((id) => partitionOf(id, 12) !== 1);
  expect((await scanned(store)).sort()).toEqual(kept.sort());
  expect([await store.checkpoint(1), await store.checkpoint(11)]).toEqual([undefined, 'eleven']);
});

describe('opening', () => {
  it('refuses a second open, and keeps the lock against other processes', async () => {
    const { directory } = await open();
    await expect(open(directory)).rejects.toMatchObject(withCode('store_locked'));
    const script = `new (require('level').Level)(process.argv[1]).open().catch((error) => console.log(error.cause.code))`;
    expect(spawnSync(process.execPath, ['-e', script, directory]).stdout.toString()).toBe('LEVEL_LOCKED\n');
  });

  it('refuses another partition count or program, and adopts the count if none is given', async () => {
    const first = await open(undefined, { partitions: 3 });
    await first.close();
    await expect(open(first.directory, { partitions: 4 })).rejects.toMatchObject(
      withCode('store_partitions', /--partitions 3/),
    );
    await expect(open(first.directory, { program: 'other' })).rejects.toMatchObject(withCode('store_program'));
    expect((await open(first.directory)).partitions).toBe(3);
  });

  it('refuses a later format', async () => {
    const database = new Level(await closedStore());
    await database.put('manifest', '{"format":99}');
    await database.close();
    await expect(open(database.location)).rejects.toMatchObject(withCode('store_format', /version 99/));
  });

  it('makes nothing where a store must exist', async () => {
    const folder = scratchFolder();
    await expect(open(join(folder, 'store'), { create: false })).rejects.toMatchObject(withCode('store_missing'));
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe('damage', () => {
  it('is found in a value that LevelDB returns unchecked', async () => {
    const directory = await closedStore([{ key: 'card', value: 'balance 25.00' }]);
    await (await open(directory)).close();
    overwrite(fileOf(directory, '.ldb'), '25.00', '95.00');
    const store = await open(directory);
    expect(() => store.read('card')).toThrow(expect.objectContaining({ code: 'store_damaged' }));
  });

  it('is found where LevelDB skips an epoch in its log', async () => {
    const directory = await closedStore(...['a', 'b', 'c', 'd'].map((letter) => writesOf(1000, letter.repeat(100))));
    overwrite(fileOf(directory, '.log'), 'b'.repeat(100), 'damage');
    await expect(open(directory)).rejects.toMatchObject(withCode('store_damaged', /epoch is missing/));
  });

  it.each(['CURRENT', '.ldb', 'MANIFEST-000004'])(
    'is found when %s is lost, and destroying gives a new store',
    async (name) => {
      const directory = await closedStore(writesOf(10));
      await (await open(directory)).close();
      writeFileSync(join(directory, 'notes.txt'), 'not ours');
      rmSync(fileOf(directory, name));
      await expect(open(directory)).rejects.toMatchObject(withCode('store_damaged'));
      await GraphStore.destroy(directory);
      expect((await open(directory)).isNew).toBe(true);
      expect(readdirSync(directory)).toContain('notes.txt');
    },
  );
});

it('does not pile up files over a series of short runs', async () => {
  const directory = scratchFolder();
  for (const count of [...Array(3).fill(5000), ...Array(8).fill(1)]) {
    const store = await open(directory);
    await store.stage(writesOf(count, 'x'.repeat(4000)))();
    await store.close();
  }
  const database = new Level(directory);
  await database.open();
  onTestFinished(() => database.close());
  expect(Number(database.getProperty('leveldb.num-files-at-level0'))).toBeLessThanOrEqual(4);
});
