// Keeps the connected components of the edges on PREFIX.edges in PREFIX.vertices. Start several, each with its own
// store, and they share the work.
//   node examples/components-service.mjs BROKERS PREFIX STORE [--until-idle]
import { serveGraph } from 'cardgraph';
import { components } from 'cardgraph/algorithms';

const [brokers, prefix, store, flag] = process.argv.slice(2);
const stopping = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopping.abort());

await serveGraph(components(), {
  brokers,
  prefix,
  store,
  createTopics: true,
  untilIdle: flag === '--until-idle',
  signal: stopping.signal,
});
