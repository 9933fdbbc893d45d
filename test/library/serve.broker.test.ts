import { expect, test } from 'vitest';
import { components } from '../../src/algorithms/index.js';
import { serveCards, serveGraph } from '../../src/index.js';
import { Reference } from '../reference/reference.js';
import { deploy } from '../service/deployment.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { tangle } from '../support/tangles.js';

const optionsFor = (site) => ({ brokers: brokers(), store: site.path(), untilIdle: true, logLevel: 'silent' });

test('serveCards runs the card job', async () => {
  const site = await deploy();
  await site.send(tangle(1));
  await serveCards({ ...optionsFor(site), prefix: site.prefix });
  expect(await site.published()).toEqual(new Reference(tangle(1)).results());
});

test('serveGraph takes a decoder and an output topic', async () => {
  const site = await deploy();
  const [prefix, outputTopic, edgesTopic] = [uniquePrefix(), uniquePrefix(), site.topics.inputs.transfers];
  await site.append(
    edgesTopic,
    ['1>2', '# a remark', 'nonsense', '3>2'].map((value) => ({ key: value, value })),
  );
  const decode = (value) => {
    const [from, to] = String(value).split('>');
    if (from.startsWith('#')) return undefined;
    if (to === undefined) throw new Error('There is no arrow.');
    return { from, to };
  };
  await serveGraph(components(), {
    ...optionsFor(site),
    prefix,
    edgesTopic,
    outputTopic,
    decode,
    createTopics: { partitions: 2 },
  });
  expect(Object.fromEntries(await site.folded(outputTopic))).toEqual({ 1: '1', 2: '1', 3: '1' });
  expect([...(await site.folded(`${prefix}.dead-letters`))]).toMatchObject([
    ['nonsense', { message: 'There is no arrow.' }],
  ]);
});
