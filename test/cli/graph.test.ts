import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

function project(files) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const graph = async (args, input) => {
    const result = await runCli(['graph', ...args.split(' ')], { cwd, input });
    return { ...result, values: Object.fromEntries(jsonLines(result.stdout).map(({ id, value }) => [id, value])) };
  };
  return { cwd, graph, read: (name) => jsonLines(readFileSync(join(cwd, name), 'utf8')) };
}

test.each([
  ['components', { 1: '1', 2: '1', 3: '1', 4: '4' }],
  ['bfs --source 3 --undirected', { 1: 2, 2: 1, 3: 0, 4: null }],
  ['max-value', { 1: 5, 2: 5, 3: 7, 4: null }],
  ['reachable --max-hops 1', { 1: ['2'], 2: ['3'], 3: [], 4: [] }],
  ['pagerank --damping 0.5 --iterations 1', { 1: 0.5, 2: 1, 3: 1, 4: 0.5 }],
  ['pagerank --damping 0 --tolerance 1e-9 --normalize', { 1: 0.25, 2: 0.25, 3: 0.25, 4: 0.25 }],
])('%s', async (args, values) => {
  const { graph } = project({ e: '1 2\n2 3\n', v: '1 5\n3 7\n4\n' });
  expect(await graph(`${args} e --vertices v`)).toMatchObject({ code: 0, stderr: '', values });
});

test('a useless tolerance is logged, and a removed vertex is told from a null value', async () => {
  const { graph } = project({ e: 'a b\nb a\n' });
  const { stderr } = await graph('pagerank e --damping 0.9999999 --store s');
  expect(jsonLines(stderr)).toMatchObject([{ level: 'warn', msg: expect.stringContaining('off by 10') }]);
  const removal = await graph('pagerank - --damping 0.9999999 --store s --changes-only', '{"id":"b","op":"retract"}');
  expect(jsonLines(removal.stdout)).toEqual([{ id: 'b', value: null, isRemoved: true }]);
});

test('a label that is not among the kept columns is named in a warning', async () => {
  const { graph } = project({ e: 'EMP_ID,NAME,MGR_ID\n1,Ada,\n2,Bo,1\n' });
  const { stderr } = await graph('hierarchy e --vertex-data NAME');
  expect(jsonLines(stderr)).toMatchObject([{ msg: expect.stringMatching(/Paths show ids.*--label one of NAME/) }]);
  const labelled = await graph('hierarchy e --vertex-data NAME --label NAME');
  expect(labelled).toMatchObject({ stderr: '', values: { 2: { path: ['Ada', 'Bo'] } } });
});

test('a store takes later batches with little work, prints what it holds, and refuses other options', async () => {
  const { graph, read } = project({ e: Array.from({ length: 999 }, (_, at) => `${at} ${at + 1}\n`).join('') });
  await graph('bfs e --source 0 --store s --batch-size 400 --stats first');
  const later = await graph('bfs - --source 0 --store s --stats second', '999 new');
  expect([Object.keys(later.values).length, later.values.new]).toEqual([1001, 1000]);
  expect(read('first')).toMatchObject([{ events: 999, epochs: 3, emitted: 1000, processMs: expect.any(Number) }]);
  expect(read('second')[0].activations).toBeLessThanOrEqual(30);
  expect((await graph('bfs --source 0 --store s')).values).toEqual(later.values);
  const refused = await graph('bfs e --source 1 --store s');
  expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('bfs(source=0)') });
});

test('bad rows become dead letters in their order, and the rest apply', async () => {
  const { graph, read } = project({ e: 'a b 2\nb c -1\nlonely\nb d heavy\nb e\n' });
  const { code, values } = await graph('shortest-paths e --source a --dead-letters dead');
  expect([code, Object.keys(values).sort()]).toEqual([3, ['a', 'b', 'e']]);
  expect(read('dead').map(({ code, source, raw }) => [code, source.line, raw])).toEqual([
    ['negative_weight', 2, 'b c -1'],
    ['bad_id', 3, 'lonely'],
    ['bad_weight', 4, 'b d heavy'],
  ]);
});

test('rollup reports a loop, and a missing source is warned of', async () => {
  const { graph } = project({ e: 'top a\na b\nb a\n', v: 'a 1\nb 2\n' });
  const { code, stdout, stderr } = await graph('rollup e --vertices v');
  expect(jsonLines(stdout)).toEqual(
    expect.arrayContaining([
      { id: 'top', value: 3 },
      { id: 'b', value: 3, isCyclic: true },
    ]),
  );
  expect([code, jsonLines(stderr)]).toMatchObject([0, [{ level: 'warn', count: 2 }]]);
  expect((await graph('bfs e --source nobody')).stderr).toContain('is not in the graph');
});

test('--trace writes the supersteps to standard error, with card numbers masked', async () => {
  const { graph } = project({ e: '1 4111111111111111\n', v: '1 9\n' });
  const { stderr, values } = await graph('max-value e --vertices v --trace');
  expect(jsonLines(stderr)).toMatchObject([
    { superstep: 0, active: ['1'], messages: [{ from: '1', to: '…1111', value: 9 }], isDone: false },
    { superstep: 1, changed: [{ id: '…1111', value: 9 }], halted: ['…1111'], isDone: true },
  ]);
  expect(values).toEqual({ 1: 9, '4111111111111111': 9 });
});

test.each([
  ['louvain e', 2, /Allowed choices are components/],
  ['bfs e', 2, /needs --source/],
  ['components e --damping 0.5', 2, /an option of pagerank/],
  ['pagerank e --iterations 2 --tolerance 0.1', 2, /not both/],
  ['components e missing', 1, /Cannot read missing/],
  ['components', 1, /no store/],
])('"%s" fails with %i, and makes no store', async (args, code, message) => {
  const { graph, cwd } = project({ e: '1 2\n' });
  expect(await graph(`${args} --store s`)).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, 's'))).toBe(false);
});
