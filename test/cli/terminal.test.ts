import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withKeys } from '../security/support.js';
import { jsonLines, runCli, runOnTerminal } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

const CARD = '4000000000000201';
const ROWS = `card,transferredTo,balance\n${CARD},2,5\n3,411111******1111,\n4,,abc\n5,,${CARD}x\n`;

test('load tells a person what was read, what was rejected and what to do, and a pipe the same in JSON', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'cards.csv'), ROWS);
  expect(await runOnTerminal(['load', 'cards.csv', '--store', 'my cards'], { cwd })).toEqual({
    code: 3,
    lines: [
      'Read 4 rows from cards.csv, as comma-separated text.',
      'Loaded into my cards: 2 events changed 3 records.',
      'warning: 3 rows were rejected, and the rest were taken.',
      '  2 rows (bad_amount), the first at line 4 of cards.csv:',
      '    The balance "abc" is not a decimal number, such as 1234.50.',
      '  1 row (masked_card), at line 3 of cards.csv:',
      expect.stringMatching(/^ {4}The transferredTo "411111\*{6}1111" is masked/),
      'Mend those rows, and run the command again. To keep each with its cause, add --dead-letters FILE.',
      `To see the accounts, run "cardgraph export accounts --store 'my cards'".`,
    ],
  });
  const { stderr } = await runCli(['load', 'cards.csv'], { cwd });
  expect(jsonLines(stderr).map(({ code, rejected }) => code ?? rejected)).toEqual([
    'masked_card',
    'bad_amount',
    'bad_amount',
    3,
    undefined,
  ]);
});

test('graph does too, and what a file holds cannot steer the terminal', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'e\x1b[2J'), `1 2\n2 3 ${CARD}\u009b\n`);
  const { code, lines } = await runOnTerminal(['graph', 'components', 'e\x1b[2J'], { cwd });
  expect([code, lines.filter((line) => !line.startsWith('{"id"'))]).toEqual([
    3,
    [
      'Read 2 rows from e\ufffd[2J, as delimited text.',
      'warning: 1 row was rejected, and the rest were taken.',
      '  1 row (bad_weight), at line 2 of e\ufffd[2J:',
      '    The weight "…0201\ufffd" is not a number.',
      expect.stringMatching(/^Mend those rows/),
      expect.stringMatching(/name a --store/),
    ],
  ]);
});

test('with a key, no sentence gives away a cell or the name of a folder', async () => {
  const cwd = withKeys();
  mkdirSync(join(cwd, 'in/card=SHORT-77'), { recursive: true });
  writeFileSync(join(cwd, 'in/card=SHORT-77/a.csv'), 'transferredTo,balance\n1,731 cents\nTotal 731\n');
  writeFileSync(join(cwd, 'b.csv'), 'card,transferredTo\n0731,SECRET\n731,SECRET\n');
  const args = ['load', 'in', 'b.csv', '--token-key-file', 'key', '--dead-letters', '-'];
  const text = (await runOnTerminal(args, { cwd })).lines.join('\n');
  for (const part of ['line 2 of in/card=(withheld)/a.csv', 'it joins 2', 'leading zeros'])
    expect(text).toContain(part);
  expect(text).not.toMatch(/SHORT|731|SECRET/);
});

test('export tells a person what it wrote to a file, and in which form', async () => {
  const cwd = scratchFolder();
  await runCli(['load', '-'], { cwd, input: 'card,transferredTo\n1,2\n' });
  const exportTo = async (file) => (await runOnTerminal(['export', 'cards', '--out', file], { cwd })).lines;
  expect([await exportTo('cards.csv'), await exportTo('cards.xlsx')]).toEqual([
    ['Wrote 2 rows to cards.csv, as csv.'],
    ['Wrote 2 rows to cards.xlsx, as jsonl. To get another form, add --format.'],
  ]);
});
