import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../src/store/database.js';
import { MAIN, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

let umask: number;
beforeAll(() => void (umask = process.umask(0)));
afterAll(() => void process.umask(umask));

const modeOf = (...path: string[]) => (statSync(join(...path)).mode & 0o7777).toString(8);
const openToOthers = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => !/^[67]00$/.test(modeOf(folder, name)));

function folderWithMode(mode: number) {
  const folder = scratchFolder();
  chmodSync(folder, mode);
  return folder;
}

test('what commands write is private under any umask, also where it replaces a public file', async () => {
  const cwd = folderWithMode(0o755);
  for (const name of ['notes.txt', 'changes.jsonl']) writeFileSync(join(cwd, name), 'old');
  const load = ['load', '-', '--changes', 'changes.jsonl', '--dead-letters', 'dead.jsonl'];
  expect(await runCli(load, { cwd, input: '{"card":"1"}\n{"card":"4111****1111"}\n' })).toMatchObject({ code: 3 });
  expect(await runCli(['export', 'cards', '--out', 'cards.csv'], { cwd })).toMatchObject({ code: 0 });
  expect(await runCli(['export', 'vault', '--out', 'vault'], { cwd })).toMatchObject({ code: 0 });
  expect(readdirSync(cwd)).toEqual(['.cardgraph', 'cards.csv', 'changes.jsonl', 'dead.jsonl', 'notes.txt', 'vault']);
  expect(openToOthers(cwd)).toEqual(['notes.txt']);
  expect(modeOf(cwd)).toBe('755');
});

test('a file that the caller opened keeps its mode, by whichever name it is given', () => {
  const cwd = scratchFolder();
  symlinkSync('/dev/stdout', join(cwd, 'link'));
  const [out, extra] = ['out', 'extra'].map((name) => openSync(join(cwd, name), 'w', 0o644));
  const load = ['load', '-', '--changes', 'link', '--stats', '/dev/fd/3'];
  execFileSync(process.execPath, [MAIN, ...load], { cwd, input: '{"card":"1"}', stdio: ['pipe', out, 'pipe', extra] });
  [out, extra].forEach((descriptor) => closeSync(descriptor));
  expect(readFileSync(join(cwd, 'out'), 'utf8')).toContain('"card":"1"');
  expect([modeOf(cwd, 'out'), modeOf(cwd, 'extra')]).toEqual(['644', '644']);
});

test("without the command's umask, a store closes its own folder, and a public store becomes private", async () => {
  const folder = folderWithMode(0o755);
  await (await openDatabase(folder, true)).close();
  expect([modeOf(folder), ...openToOthers(folder)]).toEqual(['700']);

  for (const name of ['.', ...readdirSync(folder)]) chmodSync(join(folder, name), 0o755);
  const database = await openDatabase(folder, false);
  expect([modeOf(folder), modeOf(folder, 'LOCK')]).toEqual(['700', '600']);
  await database.close();
});

test.each([
  ['755', ['notes.txt']],
  ['1777', []],
])('a shared folder keeps its mode %s, and the files that LevelDB makes later are private', async (mode, others) => {
  const folder = folderWithMode(parseInt(mode, 8));
  for (const name of others) writeFileSync(join(folder, name), '');
  const database = await openDatabase(folder, true);
  await database.put('a', '1');
  await database.compactRange('a', 'z');
  expect(readdirSync(folder).join()).toContain('.ldb');
  await expect.poll(() => openToOthers(folder), { timeout: 30_000 }).toEqual(others);
  await database.close();
  expect(modeOf(folder)).toBe(mode);
});
