import { expect, test } from 'vitest';
import { bfs, components, pageRank, shortestPaths } from '../../src/algorithms/index.js';
import { run } from '../support/graphs.js';
import { readDataset } from './datasets.js';

const read = (name) => readDataset(`graphalytics/${name}`);
const rows = (name) =>
  read(name)
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
const near = (text) => expect.toSatisfy((actual) => Math.abs(actual - Number(text)) <= 1e-4 * Number(text));

const kinds = {
  bfs: [bfs, (text) => (text === '9223372036854775807' ? null : Number(text))],
  wcc: [components, (text) => text],
  sssp: [shortestPaths, (text) => (text === 'Infinity' ? null : { distance: near(text), path: expect.any(Array) })],
  pr: [({ damping, iterations }) => pageRank({ damping, iterations, normalize: true }), near],
};

function eventsOf(input) {
  if (!input.endsWith('.e'))
    return rows(input).flatMap(([id, ...next]) => [{ id }, ...next.map((to) => ({ from: id, to }))]);
  const edges = rows(input).map(([from, to, weight]) => ({ from, to, weight: Number(weight) }));
  return [...rows(input.replace(/e$/, 'v')).map(([id]) => ({ id })), ...edges];
}

test.for([0, 1, 2, 3, 4, 5, 6, 7])('LDBC Graphalytics case %i', async (number) => {
  const example = JSON.parse(read('cases.json'))[number];
  const [algorithm, expectedOf] = kinds[example.algorithm];
  const expected = Object.fromEntries(rows(example.expected).map(([id, text]) => [id, expectedOf(text)]));
  expect(await run(algorithm(example), [eventsOf(example.input)], { undirected: !example.directed })).toEqual(expected);
});
