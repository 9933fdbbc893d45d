import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, userProject } from './project.js';

/** The names that a module exports, and the CommonJS packages that importing it loads. */
function inspect(specifier) {
  const probe = `import { createRequire } from 'node:module';
    const names = Object.keys(await import(${JSON.stringify(specifier)}));
    console.log(JSON.stringify({ names, loaded: Object.keys(createRequire(import.meta.url).cache).join() }));`;
  return JSON.parse(execFileSync(process.execPath, ['probe.mjs'], { cwd: userProject({ 'probe.mjs': probe }) }));
}

test.each([
  [
    'cardgraph/pregel',
    'CardgraphError Graph aggregateMessages bestOffer compareIds gatherApplyScatter joinValues mapInputs mapValues pregel ' +
      'replicationFactor subgraph triplets',
  ],
  ['cardgraph/algorithms', 'bfs components degrees hierarchy maxValue pageRank reachable rollup shortestPaths'],
])('%s exports just these names, and loads no Kafka client', (specifier, expected) => {
  const { names, loaded } = inspect(specifier);
  expect(names).toEqual(expected.split(' '));
  expect(loaded).not.toMatch(/kafkajs|classic-level/);
});

test('the probe does see a Kafka client where one is loaded', () => {
  expect(inspect(join(ROOT, 'dist/kafka/connect.js')).loaded).toMatch(/kafkajs/);
});

test('the types reach a strict TypeScript project', () => {
  const source = `import { shortestPaths } from 'cardgraph/algorithms';
    import { Graph, pregel, type Aggregator } from 'cardgraph/pregel';
    const paths = await Graph.open(shortestPaths({ source: 1 }));
    export const distance: number | undefined = (await paths.get(2))?.distance;
    // @ts-expect-error: an edge has two ends
    await paths.apply([{ from: 1 }]);
    const sum: Aggregator<number> = { initial: 0, merge: (a, b) => a + b };
    pregel<number, string>({
      name: 'typed',
      aggregators: [sum],
      initial: ({ outDegree }) => outDegree,
      // @ts-expect-error: messages are text
      compute: (vertex) => vertex.send('a', vertex.aggregated(sum)),
    });`;
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'user.mts'];
  const options = { cwd: userProject({ 'user.mts': source }), encoding: 'utf8' };
  const tsc = spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], options);
  expect(tsc).toMatchObject({ stdout: '', status: 0 });
});
