import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { datasetPath } from './datasets.js';

const lines = (text) => text.trimEnd().split('\n').sort();

test('gives the expected files of the worked example', async () => {
  const [cwd, file] = [scratchFolder(), (name) => datasetPath(`worked-example/${name}`)];
  expect((await runCli(['load', file('transfers.csv'), file('balances.csv')], { cwd })).code).toBe(0);
  for (const [what, format] of Object.entries({ cards: 'jsonl', accounts: 'jsonl', steps: 'csv' })) {
    const { stdout } = await runCli(['export', what, '--format', format], { cwd });
    expect(lines(stdout)).toEqual(lines(readFileSync(file(`${what}.expected.${format}`), 'utf8')));
  }
});

test("gives the counts of FreeBSD's renamed ports", async () => {
  const cwd = scratchFolder();
  expect((await runCli(['load', datasetPath('freebsd-moved/transfers.csv')], { cwd })).code).toBe(0);
  const accounts = jsonLines((await runCli(['export', 'accounts'], { cwd })).stdout);
  const cards = jsonLines((await runCli(['export', 'cards'], { cwd })).stdout);
  expect([cards.length, accounts.length, cards.some(({ isCyclic }) => isCyclic)]).toEqual([13_951, 10_904, false]);
});
