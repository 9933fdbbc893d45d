import { expect, it } from 'vitest';
import { pageRank } from '../../src/algorithms/index.js';
import { graphProgram } from '../../src/graph/graph-program.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { powerLawEdges } from '../support/graphs.js';

/** With an observer, the engine runs a diffusion a vertex at a time. */
const observer = (phase, vertex, messages) => phase.compute(vertex, messages);

it('runs a diffusion on arrays with the writes and counts of a run a vertex at a time', async () => {
  const { edges } = powerLawEdges(1500);
  const retractions = edges.slice(0, 40).map((edge) => ({ ...edge, op: 'retract' }));
  const program = graphProgram(pageRank({ tolerance: 1e-4 }));
  const storage = new MemoryStorage();
  for (const batch of [edges.slice(0, 1400), [...edges.slice(1400), ...retractions], [{ from: 'a', to: 'a' }]]) {
    const inputs = batch.map((event) => program.check(event));
    const expected = await runEpoch(program, storage, inputs, { observer });
    const { writes, stats } = await runEpoch(program, storage, inputs);
    expect([...writes]).toEqual([...expected.writes]);
    expect(stats).toEqual(expected.stats);
    storage.apply(writes);
  }
});
