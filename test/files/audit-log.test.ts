import { mkdirSync, readFileSync, renameSync, rmdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openAuditLog } from '../../src/files/write/audit-log.js';
import { jsonLines } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

const entriesIn = (file: string) => jsonLines(readFileSync(file, 'utf8'));

test('keeps every entry in order, with no card number, in a file of its owner', async () => {
  const file = join(scratchFolder(), 'audit.jsonl');
  await (await openAuditLog(file)).record('erase', ['4111111111111234'], { user: 'a\n4111 1111 1111 5678' });
  const log = await openAuditLog(file);
  const cards = Array.from({ length: 200 }, (_, at) => `${at}`);
  await Promise.all(cards.map((card) => log.record('card', [card], {})));

  const [first, ...rest] = entriesIn(file);
  expect(first).toEqual({ time: expect.any(String), action: 'erase', cards: ['…1234'], by: { user: 'a\n…5678' } });
  expect(rest.flatMap((entry) => entry.cards)).toEqual(cards);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test('fails while its file cannot be written, and goes on in a new one after a rotation', async () => {
  const file = join(scratchFolder(), 'audit.jsonl');
  const log = await openAuditLog(file);
  renameSync(file, `${file}.1`);
  mkdirSync(file);
  await expect(log.record('card', ['1'], {})).rejects.toThrow(/Cannot write the audit log .*: it is a folder/);
  await expect(openAuditLog(file)).rejects.toMatchObject({ code: 'file_unwritable' });
  rmdirSync(file);
  await log.record('card', ['2'], {});
  expect(entriesIn(file)).toMatchObject([{ cards: ['2'] }]);
});
