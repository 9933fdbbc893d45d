import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { freePorts, LOOPBACK } from '../../deploy/local-broker/settings.js';
import { examplesIn } from '../library/project.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { MAIN, runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { kcat, readCommitted } from '../support/kcat.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { WORKED_EXAMPLE_FILES } from '../warehouse/support.js';
import { exitOfHealthCheck, PATIENTLY, read, run, servicesOnLoopback, TOKEN } from './support.js';

/** Runs the manual's commands in a shell that has `cardgraph`. */
async function sendDeadLettersAgain(env) {
  const cwd = scratchFolder();
  const { code } = examplesIn(read('docs/operations.md')).find(({ code }) => code.includes('letters.jsonl'));
  const script = `set -euo pipefail; cardgraph() { node "$MAIN" "$@"; }\n${code}`;
  return (await run('bash', ['-c', script], { cwd, env: { ...env, MAIN, PATH: process.env.PATH } })).stdout;
}

test("Compose's services work together, have the alerts' metrics, and take a mended dead letter", async () => {
  const postgres = await startPostgres({ fsync: 'off' });
  onTestFinished(postgres.stop);
  const [first, second, feed] = await freePorts(3);
  const services = servicesOnLoopback(['compose.yaml'], postgres, {
    'worker-1': first,
    'worker-2': second,
    vault: feed,
  });
  const prefix = uniquePrefix();
  const envOf = (name) => ({ ...services[name].environment, CARDGRAPH_PREFIX: prefix });
  const start = (name) => startCli(services[name].command, { cwd: scratchFolder(), env: envOf(name) });
  const get = (port, path) =>
    fetch(`http://${LOOPBACK}:${port}${path}`, { headers: { authorization: `Bearer ${TOKEN}` } });
  const metricsOf = async (port) => (await get(port, '/metrics')).text();

  await postgres.query(`CREATE DATABASE ${services.postgres.environment.POSTGRES_DB}`);
  expect(await start('topics').ended).toMatchObject({ code: 0 });
  expect(await exitOfHealthCheck(services['worker-1'])).toBe(1);
  const running = ['worker-1', 'worker-2', 'vault'].map(start);
  for (const port of [first, second]) {
    await expect.poll(() => metricsOf(port), PATIENTLY).toMatch(/^cardgraph_partitions_owned 4$/m);
  }
  for (const name of ['worker-1', 'worker-2', 'vault'])
    await expect.poll(() => exitOfHealthCheck(services[name]), PATIENTLY).toBe(0);

  expect(await runCli(['publish', ...WORKED_EXAMPLE_FILES], { env: envOf('topics') })).toMatchObject({ code: 0 });
  const bad = ['202|{"card":202,"balance":30.10,"currency":"US$"}', '203|{"card":"203","balance":"much"}'];
  await kcat(brokers(), ['-P', '-t', `${prefix}.balances`, '-K', '|'], bad.join('\n'));
  await expect.poll(() => readCommitted(brokers(), `${prefix}.dead-letters`), PATIENTLY).toHaveLength(2);
  expect(await sendDeadLettersAgain(envOf('topics'))).toMatch(/1 bad_amount\s+1 bad_currency/);

  const maxima = `SELECT max_balance FROM current_card_account WHERE card_number = '203' ORDER BY 1`;
  const inVault = () => postgres.query(maxima, [], services.postgres.environment.POSTGRES_DB);
  await expect.poll(inVault, PATIENTLY).toEqual([{ max_balance: '25.00' }, { max_balance: '30.10' }]);
  for (const port of [first, second]) {
    expect(await (await get(port, '/cards/203')).json()).toMatchObject({ account: '201' });
  }

  const metrics = (await metricsOf(first)) + (await metricsOf(feed));
  const rules = parse(read('deploy/prometheus/alerts.yaml')).groups.flatMap(({ rules }) => rules);
  const named = rules.flatMap(({ expr }) => expr.match(/cardgraph_\w+(\{.*?\})?/g) ?? []);
  expect(named).toContain('cardgraph_ready');
  expect(named.filter((series) => !metrics.includes(`\n${series} `))).toEqual([]);

  for (const { child, ended } of running) {
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ code: 0 });
  }
}, 300_000);
