import { afterAll, beforeAll, expect, test } from 'vitest';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brokers, uniquePrefix } from '../support/broker.js';
import { sortedLines } from '../support/card-graph.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { tangle } from '../support/tangles.js';
import {
  expectedCardAccounts,
  HOSTILE_EVENTS,
  WORKED_EXAMPLE_BALANCES,
  WORKED_EXAMPLE_FILES,
  WORKED_EXAMPLE_JOIN,
} from './support.js';

let server;
beforeAll(async () => void (server = await startPostgres({ fsync: 'off' })));
afterAll(() => server?.stop());

/** New topics, and a way to take files through them, the service and the feed. */
async function setUp(more = {}) {
  const cwd = scratchFolder();
  const env = {
    CARDGRAPH_BROKERS: brokers(),
    CARDGRAPH_PREFIX: uniquePrefix(),
    CARDGRAPH_POSTGRES: server.url,
    ...more,
  };
  const run = async (...args) => expect(await runCli(args, { cwd, env })).toMatchObject({ code: 0 });
  await run('topics', 'create', '--partitions', '3');
  async function pass(...files) {
    await run('publish', ...files);
    await run('serve', '--until-idle');
    await run('vault', '--until-idle');
  }
  return { cwd, pass };
}

test('on the worked example, hub to link to hub to satellite gives each card its maximum', async () => {
  await (await setUp()).pass(...WORKED_EXAMPLE_FILES);
  expect(await server.query(WORKED_EXAMPLE_JOIN)).toEqual(WORKED_EXAMPLE_BALANCES);
});

test('after random tangles and hostile text, current_card_account equals the reference', async () => {
  const { cwd, pass } = await setUp({ CARDGRAPH_SCHEMA: 'tangles', CARDGRAPH_BATCH_SIZE: '100' });
  await server.query('CREATE SCHEMA tangles; CREATE TABLE tangles.x ()');
  const tangles = Array.from({ length: 8 }, (_, seed) =>
    tangle(seed, { events: 80, retractions: 0.45 }).map(({ card, transferredTo, ...rest }) => ({
      card: `t${seed}/${card}`,
      transferredTo: transferredTo && `t${seed}/${transferredTo}`,
      ...rest,
    })),
  );
  const sent = [];
  for (const from of [0, 40]) {
    const events = [...HOSTILE_EVENTS, ...tangles.flatMap((all) => all.slice(from, from + 40))];
    writeFileSync(join(cwd, 'events.jsonl'), events.map((event) => JSON.stringify(event)).join('\n'));
    await pass('events.jsonl');
    sent.push(...events);
    expect(sortedLines(await server.query('TABLE tangles.current_card_account'))).toEqual(
      sortedLines(expectedCardAccounts(sent)),
    );
  }
  expect(await server.query('TABLE tangles.x')).toEqual([]);
  // The tangles did end accounts, and lower maxima.
  const history = await server.query(`
    SELECT bool_or(balance IS NULL) AS ceased, bool_or(balance < lag) AS lowered FROM (
      SELECT balance, lag(balance) OVER (PARTITION BY hub_account_key, currency ORDER BY load_date) FROM tangles.sat_bv_account
    ) changes`);
  expect(history).toEqual([{ ceased: true, lowered: true }]);
});
