import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { partitionOf } from '../../src/pregel/partition.js';
import { deploy } from '../service/deployment.js';
import { jsonLines } from '../support/cli.js';
import { shapes, tangle, transfer } from '../support/tangles.js';

test('passes sound topics, and refuses a store that is behind them', async () => {
  const site = await deploy();
  await site.send(tangle(2));
  await site.catchUp('store', { batchSize: 10 });
  const sound = await site.cli('verify', '--store', 'store');
  expect(sound).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('output topics: no differences'),
  });

  cpSync(site.path(), site.path('copy'), { recursive: true });
  await site.send([transfer('a', 'b')]);
  await site.catchUp();
  expect(await site.cli('verify', '--store', 'copy')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is behind'),
  });
});

test('lists a wrong, a missing and a surplus record', async () => {
  const site = await deploy();
  await site.send(shapes.chain(3));
  await site.catchUp();
  const { card, account } = site.topics.outputs;
  const forge = (topic, key, value) => site.append(topic, [{ key, value }], partitionOf(key, 2));
  await Promise.all([forge(card, '2', 'no JSON'), forge(account, '1', null), forge(account, '9', '{"account":"9"}')]);
  const { code, stdout } = await site.cli('verify', '--store', 'store');
  expect([code, jsonLines(stdout)]).toMatchObject([
    1,
    [
      { type: 'account', key: '1', topic: account, published: null, expected: { cardCount: 3 } },
      { type: 'card', key: '2', topic: card, published: 'no JSON', expected: { level: 2 } },
      { type: 'account', key: '9', published: { account: '9' }, expected: null },
    ],
  ]);
});
