import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GraphStore } from '../../src/store/graph-store.js';
import { CardGraph } from '../support/card-graph.js';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { shapes, transfer } from '../support/tangles.js';

async function verify(writes) {
  const directory = scratchFolder();
  const store = await GraphStore.open({ directory, program: 'cards' });
  await store.restore(writes).finally(() => store.close());
  return runCli(['verify', '--store', directory]);
}

const writesOf = async (events) => (await new CardGraph().epoch(events)).writes;

test('a sound store passes', async () => {
  expect(await verify(await writesOf([...shapes.loop(4), transfer(8, 9)]))).toMatchObject({
    code: 0,
    stdout: '',
    stderr: 'Checked 6 cards in 2 accounts, in the store: no differences.\n',
  });
});

test('a result that the facts do not give is listed', async () => {
  const misplaced = (await writesOf([transfer(7, 2), transfer(2, 3)])).filter(({ key }) => key === '3');
  const { code, stdout, stderr } = await verify([...(await writesOf(shapes.chain(3))), ...misplaced]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('1 difference.')]);
  expect(jsonLines(stdout)).toMatchObject([{ type: 'card', key: '3', stored: { root: '7' }, expected: { root: '1' } }]);
});

test('a missing store is an error, and is not made', async () => {
  const directory = join(scratchFolder(), 'none');
  const { code, stderr } = await runCli(['verify', '--store', directory]);
  expect([code, stderr, existsSync(directory)]).toEqual([1, expect.stringContaining('There is no store'), false]);
});
