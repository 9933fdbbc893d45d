// STORE PORTFOLIO reopened|cached: the median time of an update, from reading its rows to their being stored.
import { join } from 'node:path';
import { cardProgram } from '../dist/cards/program.js';
import { batchesOf } from '../dist/files/read/batches.js';
import { EventFiles } from '../dist/files/events/read-events.js';
import { runPipeline } from '../dist/pipeline/pipeline.js';
import { GraphStore } from '../dist/store/graph-store.js';
import { median } from './figures.js';
import { EVENTS_PER_UPDATE, UPDATES } from './portfolio.js';

const [directory, files, mode] = process.argv.slice(2);
const isCached = mode === 'cached';
const store = await GraphStore.open({ directory, program: cardProgram.name, ...(isCached && { cacheBytes: 2 ** 31 }) });
if (isCached) for await (const chunk of store.committed.scan()) await store.readMany(chunk.map(([id]) => id));

const rows = (await EventFiles.open([join(files, 'updates.csv')], { warn: console.error })).rows();
const updates = batchesOf(rows, { current: EVENTS_PER_UPDATE });
// Each mode has events of its own: repeated ones would change nothing, and cost less.
if (isCached) for (let update = 0; update < UPDATES; update++) await updates.next();

const times = [];
let startedMs;
async function* source() {
  while (times.length < UPDATES) {
    startedMs = performance.now();
    yield (await updates.next()).value;
  }
}
async function commit({ persist, counts }) {
  await persist();
  times.push(performance.now() - startedMs);
  if (counts.rejected > 0 || counts.emitted === 0) throw new Error('An update was rejected, or changed nothing');
}

const decode = ({ event }) => event;
await runPipeline({ program: cardProgram, store, source: source(), decode, sink: { commit }, maxInFlight: 1 });
await store.close();
console.log(JSON.stringify({ updateMs: median(times) }));
