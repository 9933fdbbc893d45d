// FOLDER CARDS: LevelDB with nothing on top, and cardgraph's settings. A load writes each card once. An update, after
// reopening, reads 2,000 cards and writes 1,300.
import { openDatabase } from '../dist/store/database.js';
import { seededRandom } from '../test/support/random.js';
import { median } from './figures.js';
import { cardNumber, UPDATES } from './portfolio.js';

const [READS, WRITES, LOAD_BATCH] = [2000, 1300, 5000];
/** About the mean size of the portfolio's vertices. */
const VALUE = 'v'.repeat(100);

const [directory, cards] = [process.argv[2], Number(process.argv[3])];
let database = await openDatabase(directory, true);

async function timed(keys, work) {
  const startedMs = performance.now();
  await work(keys);
  return performance.now() - startedMs;
}

function write(keys) {
  const batch = database.batch();
  for (const key of keys) batch.put(key, VALUE);
  return batch.write();
}

let loadMs = 0;
for (let first = 0; first < cards; first += LOAD_BATCH) {
  const keys = Array.from({ length: Math.min(LOAD_BATCH, cards - first) }, (_, at) => cardNumber(first + at));
  loadMs += await timed(keys, write);
}
await database.close();
database = await openDatabase(directory, false);

const random = seededRandom(cards);
const times = [];
while (times.length < UPDATES) {
  const keys = Array.from({ length: READS }, () => cardNumber(random.below(cards)));
  times.push(await timed(keys, () => database.getMany(keys).then(() => write(keys.slice(0, WRITES)))));
}
await database.close();
console.log(JSON.stringify({ loadMs, updateMs: median(times) }));
