import { join } from 'node:path';
import type { Build } from '../support/build.js';
import { graphPrograms } from '../support/graph-programs.js';
import { cards, graph } from './events.js';

/** Loads twice, so that the store has both a table file and a log that is not in one yet. */
export function writeCardStore(release: Build, store: string) {
  for (const events of [cards.stored, cards.last]) {
    release.run(['load', '-', '--store', store, '--partitions', '3', '--batch-size', '1000'], events);
  }
}

export async function writeGraphStores(release: Build, folder: string) {
  const { Graph } = await release.entryPoint('./pregel');
  for (const [name, program] of Object.entries(await graphPrograms(release))) {
    const opened = await Graph.open(program, { store: join(folder, name), partitions: 3 });
    for (const batch of graph.stored) await opened.apply(batch);
    await opened.close();
  }
}
