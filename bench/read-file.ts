// Reads one file of events or edges to its end, and prints what that took.
import { EventFiles } from '../dist/files/events/read-events.js';
import { openGraphFiles } from '../dist/files/graph/read-graph.js';

const [path, kind] = process.argv.slice(2);
const options = { warn: () => undefined };
const before = process.cpuUsage();
const chunks =
  kind === 'graph' ? await openGraphFiles([path], undefined, options) : (await EventFiles.open([path], options)).rows();
let rows = 0;
for await (const chunk of chunks) rows += chunk.length;
const { user, system } = process.cpuUsage(before);
console.log(
  JSON.stringify({
    rows,
    cpuMs: Math.round((user + system) / 1000),
    peakMiB: Math.round(process.resourceUsage().maxRSS / 1024),
  }),
);
