import { expect, test } from 'vitest';
import { deploy } from '../service/deployment.js';
import { jsonLines } from '../support/cli.js';
import { readDataset } from './datasets.js';

function exampleRows(name: string) {
  return readDataset(`worked-example/${name}.csv`)
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(','));
}

test('the worked example gives the expected records', async () => {
  const site = await deploy({ partitions: 8 });
  await site.send(exampleRows('transfers').map(([card, to]) => ({ card, transferredTo: to })));
  await site.send(exampleRows('balances').map(([card, balance]) => ({ card, balance })));
  expect(await site.cli('serve', '--until-idle')).toMatchObject({ code: 0, stdout: '' });
  for (const [name, records] of Object.entries(await site.published())) {
    const expected = jsonLines(readDataset(`worked-example/${name}.expected.jsonl`));
    expect(records).toEqual(new Map(expected.map((record) => [record.card ?? record.account, record])));
  }
});
