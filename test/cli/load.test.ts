import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { COMMANDS } from '../../src/cli/commands/index.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { Reference } from '../reference/reference.js';
import { resultLines, sortedLines } from '../support/card-graph.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { tangle } from '../support/tangles.js';

const lines = (text) => text.trimEnd().split('\n').sort();
const asJsonLines = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join('');

async function results(cwd) {
  const cards = await runCli(['export', 'cards'], { cwd });
  return sortedLines(jsonLines(cards.stdout + (await runCli(['export', 'accounts'], { cwd })).stdout));
}

describe('load', () => {
  it('takes the good events among bad ones, and keeps the bad with their causes', async () => {
    const cwd = scratchFolder();
    const fan = Array.from({ length: 1001 }, (_, at) => ({ card: 'fan', transferredTo: `to${at}` }));
    const input = `{"card":4111111111111111111,"balance":5}\n{"card":\n{"card":"4111111111111111111","balance":"abc"}\n${asJsonLines(fan)}`;
    const args = ['load', '-', '--dead-letters', 'dead.jsonl', '--stats', 'stats.json', '--changes', '-'];
    const { code, stdout, stderr } = await runCli(args, { cwd, input });
    expect(code).toBe(3);
    expect(jsonLines(readFileSync(join(cwd, 'dead.jsonl'), 'utf8'))).toMatchObject([
      { code: 'bad_json', source: { file: '-', line: 2 }, raw: '{"card":' },
      { code: 'bad_amount', source: { line: 3 }, raw: expect.stringContaining('4111111111111111111') },
      { code: 'too_many_successors', source: { line: 1004 } },
    ]);
    expect(JSON.parse(readFileSync(join(cwd, 'stats.json'), 'utf8'))).toMatchObject({
      events: 1004,
      rejected: 3,
      emitted: 1004,
    });
    expect(jsonLines(stdout)).toContainEqual({ type: 'card', key: '4111111111111111111', value: expect.anything() });
    expect(stderr).toMatch(/3 rows were rejected/);
    expect(stderr).not.toMatch(/4111111111/);
  });

  it('leaves whole epochs when it is killed, and gives the right result when run again', async () => {
    const cwd = scratchFolder();
    const events = tangle(5, { cards: 1000, events: 6000 });
    const input = asJsonLines(events);
    const { child, output, ended } = startCli(
      ['load', '-', '--batch-size', '500', '--decimal', 'point', '--changes', '-'],
      { cwd },
    );
    child.stdin.write(input);
    await vi.waitUntil(() => output.stdout.length > 150_000, { timeout: 60_000, interval: 1 });
    child.kill('SIGKILL');
    await ended;

    const left = JSON.stringify(await results(cwd));
    const reference = new Reference();
    const isAnEpochsState = events.some((event, at) => {
      reference.apply(event);
      return (at + 1) % 500 === 0 && JSON.stringify(resultLines(reference.results())) === left;
    });
    expect(isAnEpochsState).toBe(true);
    expect((await runCli(['load', '-'], { cwd, input })).code).toBe(0);
    expect(await results(cwd)).toEqual(resultLines(new Reference(events).results()));
  });

  it('fails if the reader of its changes goes away, as export does not', async () => {
    const cwd = scratchFolder();
    const unread = (args, input = '') => {
      const { child, ended } = startCli(args, { cwd });
      child.stdout.destroy();
      child.stdin.end(input);
      return ended;
    };
    await runCli(['load', '-'], { cwd, input: 'card\n1\n' });
    expect(await unread(['load', '-', '--changes', '-'], 'card\n2\n')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/unfinished/),
    });
    expect(await unread(['export', 'cards'])).toMatchObject({ code: 0, stderr: '' });
  });

  it('changes nothing if a later file is missing, or if an output names an input', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'a.csv'), 'card\n1\n');
    expect(await runCli(['load', 'a.csv', 'b.csv'], { cwd })).toMatchObject({
      code: 1,
      stderr: 'error: Cannot read b.csv: no such file or directory.\n',
    });
    expect((await runCli(['load', 'a.csv', '--changes', './a.csv'], { cwd })).code).toBe(2);
    expect([existsSync(join(cwd, '.cardgraph')), readFileSync(join(cwd, 'a.csv'), 'utf8')]).toEqual([
      false,
      'card\n1\n',
    ]);
  });

  it("says what to do about a locked store, another partition count, and a service's store", async () => {
    const cwd = scratchFolder();
    const failure = async (...args) => {
      const { code, stderr } = await runCli(['load', '-', ...args], { cwd, input: 'card\n1\n' });
      expect([code, lines(stderr).length]).toEqual([1, 1]);
      return stderr;
    };
    const store = await GraphStore.open({ directory: join(cwd, '.cardgraph'), program: 'cards' });
    expect(await failure()).toMatch(/locked.*Stop the process/);
    await store.setFeed({});
    await store.close();
    expect(await failure('--partitions', '3')).toMatch(/Use --partitions 8/);
    expect(await failure()).toMatch(/cardgraph publish/);
  });

  it('takes an option from its variable, unless the option is given', async () => {
    const [cwd, env] = [scratchFolder(), { CARDGRAPH_STORE: 'from-variable', CARDGRAPH_COLUMN: 'card=a,balance=b' }];
    await runCli(['load', '-'], { cwd, env, input: 'a,b\n1,2' });
    await runCli(['load', '-', '--store', 'from-option'], { cwd, env, input: 'a,b\n1,3' });
    expect((await runCli(['export', 'accounts'], { cwd, env })).stdout).toMatch(/"2.00"/);
  });
});

it.each(Object.keys(COMMANDS))('%s --help has an example', async (name) => {
  expect(await runCli([name, '--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Examples?:\n.*cardgraph /),
  });
});
