import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../deploy/local-postgres.js';
import { examplesIn, ROOT } from '../library/project.js';
import { Reference } from '../reference/reference.js';
import { resultsIn } from '../service/deployment.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { MAIN, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { transfer } from '../support/tangles.js';

test("the commands of the first day's page lose no change, whenever it is made", async () => {
  const server = await startPostgres({ fsync: 'off' });
  onTestFinished(() => server.stop());
  const cwd = scratchFolder();
  const env = {
    CARDGRAPH_BROKERS: brokers(),
    CARDGRAPH_PREFIX: uniquePrefix(),
    CARDGRAPH_POSTGRES: server.url,
    ISSUER_DATABASE: server.url,
  };
  const page = readFileSync(join(ROOT, 'docs/first-day.md'), 'utf8');
  const numbered = page.split(/^(?=## )/m).filter((section) => /^## \d/.test(section));
  const [create, extract, backfill, serve, feed, check] = numbered.map((section) => () => {
    const script = `set -e; cardgraph() { "${process.execPath}" "${MAIN}" "$@"; }\n${examplesIn(section)[0].code}`;
    return promisify(execFile)('bash', ['--norc', '-c', script], { cwd, env: { PATH: process.env.PATH, ...env } });
  });

  await server.query(`CREATE TABLE cards (card_number text PRIMARY KEY, transferred_to text, balance numeric);
    INSERT INTO cards VALUES ('3', NULL, 1), ('1', '2', 7.5), ('2', '3', NULL), ('9', NULL, NULL)`);
  const events = [
    transfer(1, 2),
    transfer(2, 3),
    { card: '9' },
    { card: '3', balance: '1' },
    { card: '1', balance: '7.5' },
  ];
  async function replaceCard(card: number, successor: number) {
    await server.query(`UPDATE cards SET transferred_to = '${successor}' WHERE card_number = '${card}';
      INSERT INTO cards VALUES ('${successor}')`);
    events.push(transfer(card, successor));
    expect((await runCli(['publish', '-'], { env, input: JSON.stringify(events.at(-1)) })).code).toBe(0);
  }

  await create();
  await replaceCard(3, 4);
  await extract();
  await replaceCard(4, 5);
  await backfill();
  await replaceCard(5, 6);
  await serve();
  await feed();
  const { stdout, stderr } = await check();
  expect(stderr).toContain('7 cards in 2 accounts, in the store and the output topics: no differences');
  expect(stdout).toBe('7|2\n');
  expect(await resultsIn(join(cwd, 'data'))).toEqual(new Reference(events).results());
});
