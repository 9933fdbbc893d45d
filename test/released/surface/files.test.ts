import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { scratchFolder } from '../../support/folders.js';
import { current, ROOT } from '../support/build.js';
import { fieldsOf, SAMPLE_EVENTS } from './fields.js';
import { expectRecorded } from './record.js';

/** Each rule of a JSON schema on a line, without the prose. */
function rulesOf(schema, path: string): string[] {
  if (typeof schema !== 'object' || schema === null) return [`${path} ${JSON.stringify(schema)}`];
  if (Array.isArray(schema)) return schema.flatMap((item) => rulesOf(item, path));
  return Object.entries(schema)
    .filter(([name]) => !['description', 'title', 'examples', '$schema'].includes(name))
    .flatMap(([name, value]) => rulesOf(value, name === 'properties' ? path : `${path} ${name}`));
}

test('the shipped schemas have the recorded fields', async () => {
  const folder = join(ROOT, 'topics/schemas');
  await expectRecorded(
    'schemas',
    readdirSync(folder).flatMap((name) => rulesOf(JSON.parse(readFileSync(join(folder, name), 'utf8')), name)),
  );
});

test('the files that commands write have the recorded fields and columns', async () => {
  const folder = scratchFolder();
  const [store, changes, stats, tables] = ['store', 'changes', 'stats', 'tables'].map((name) => join(folder, name));
  current.run(['load', '-', '--store', store, '--changes', changes, '--stats', stats], SAMPLE_EVENTS);
  current.run(['export', 'vault', '--store', store, '--out', tables]);
  const columnsOf = (name: string, csv: string) =>
    csv
      .split(/\r?\n/)[0]
      .split(',')
      .map((column, at) => `export ${name} column ${at + 1} ${column}`);
  const fieldsIn = (name: string, file: string) =>
    readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .flatMap((line) => fieldsOf(JSON.parse(line), name));

  await expectRecorded('files', [
    ...fieldsIn('--changes ', changes),
    ...fieldsIn('--stats ', stats),
    ...['cards', 'accounts', 'steps'].flatMap((name) =>
      columnsOf(name, current.run(['export', name, '--store', store, '--format', 'csv'])),
    ),
    ...readdirSync(tables).flatMap((name) => columnsOf(`vault ${name}`, readFileSync(join(tables, name), 'utf8'))),
  ]);
});
