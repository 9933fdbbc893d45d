// Why the bulk build has its own buckets: checked events go into them and come back, and likewise through DuckDB.
import { DuckDBInstance } from '@duckdb/node-api';
import { forEachRow } from '../dist/bulk/buckets.js';
import { readEventRow } from '../dist/bulk/event-rows.js';
import { Intake } from '../dist/bulk/intake.js';
import { closeSpill, openSpill } from '../dist/spill.js';
import { round } from './figures.js';
import { inScratchFolder } from './measure.js';
import { cardNumber } from './portfolio.js';

export async function benchmarkSpill({ cards }) {
  const balance = { amount: '1234.56', currency: null, restate: false };
  const events = Array.from({ length: cards }, (_, at) => ({
    card: cardNumber(at),
    at: null,
    transfer: null,
    balance,
  }));
  const rows = [];
  for (const [contestant, roundTrip] of Object.entries({ buckets, duckdb })) {
    const startedMs = performance.now();
    if ((await inScratchFolder((folder) => roundTrip(events, folder))) !== cards) throw new Error('Events were lost.');
    rows.push({ contestant, seconds: round((performance.now() - startedMs) / 1000) });
  }
  return { rows };
}

function buckets(events, folder) {
  const spill = openSpill(folder, 2 ** 27);
  const intake = new Intake(spill);
  for (const event of events) intake.add(event, null);
  let count = 0;
  for (const bucket of intake.rows.finish()) {
    forEachRow(spill, bucket, (bytes, start) => (count += Number(readEventRow(bytes, start).balance !== null)));
  }
  closeSpill(spill);
  return count;
}

async function duckdb(events) {
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run('CREATE TABLE events (card VARCHAR, place INTEGER, amount VARCHAR)');
  const appender = await connection.createAppender('events');
  events.forEach(({ card, balance }, place) => {
    appender.appendVarchar(card);
    appender.appendInteger(place);
    appender.appendVarchar(balance.amount);
    appender.endRow();
  });
  appender.closeSync();
  let count = 0;
  for await (const chunk of await connection.stream('FROM events ORDER BY card, place'))
    count += chunk.getRows().length;
  connection.closeSync();
  return count;
}
