import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { duckdb, typesOf } from '../support/duckdb.js';
import { scratchFolder } from '../support/folders.js';

async function loaded(input) {
  const cwd = scratchFolder();
  expect((await runCli(['load', '-'], { cwd, input })).code).toBe(0);
  return (...args) => runCli(args, { cwd });
}

describe('export', () => {
  it('writes CSV that a spreadsheet does not run', async () => {
    const run = await loaded('card,transferredTo,balance\n=1+1,"a;=2,""b""",-5\n');
    expect((await run('export', 'accounts', '--format', 'csv')).stdout).toBe(
      'account,cardCount,activeCount,activeCards,hasCycle,maxBalances\n' +
        `'=1+1,2,1,"[""a;=2,\\""b\\""""]",false,"[{""amount"":""-5.00"",""currency"":null,""card"":""=1+1""}]"\n`,
    );
  });

  it('aligns a table', async () => {
    const run = await loaded('card,transferredTo,balance\n1,2,5 USD\n');
    expect((await run('export', 'accounts', '--format', 'table')).stdout.split('\n')).toEqual([
      'account  cardCount  activeCount  activeCards  hasCycle  maxBalances',
      '1        2          1            2            false     5.00 USD on 1',
      '',
    ]);
  });

  it('ends a card with the times of its transfers, in each format', async () => {
    const [early, late] = ['2024-03-01T09:30:00.000Z', '2024-03-02T00:00:00.123Z'];
    const run = await loaded(`card,transferredTo,at\n1,2,${early}\n1,__proto__,${late}\n1,3,\n2,4,\n`);
    const linesOf = async (format) => (await run('export', 'cards', '--format', format)).stdout.split('\n');

    const csv = await linesOf('csv');
    expect(csv[0]).toMatch(/,isCyclic,transferredAt$/);
    expect(csv.find((line) => line.startsWith('1,'))).toContain(
      `,false,"{""2"":""${early}"",""__proto__"":""${late}""}"`,
    );
    expect(csv.find((line) => line.startsWith('2,'))).toMatch(/,false,$/);

    const table = await linesOf('table');
    expect(table.find((line) => line.startsWith('1 '))).toContain(`  2: ${early}, __proto__: ${late}`);

    const file = join(scratchFolder(), 'cards.parquet');
    await run('export', 'cards', '--out', file);
    expect((await typesOf(file)).transferredAt).toBe('MAP(VARCHAR, TIMESTAMP WITH TIME ZONE)');
    const times = `list_transform(map_entries(transferredAt), lambda e: e.key || ' ' || epoch_ms(e.value))`;
    expect(await duckdb(`SELECT card, ${times} AS times FROM '${file}' ORDER BY card`)).toEqual([
      { card: '1', times: [`2 ${Date.parse(early)}`, `__proto__ ${Date.parse(late)}`] },
      ...['2', '3', '4', '__proto__'].map((card) => ({ card, times: null })),
    ]);
  });

  it('makes no store where there is none', async () => {
    const { code, stderr } = await runCli(['export', 'cards'], { cwd: scratchFolder() });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/no store in .cardgraph/)]);
  });
});

describe('show', () => {
  it('draws forks, merges and loops', async () => {
    const run = await loaded('card,transferredTo,balance\n1,3,\n2,3,7\n3,4,\n3,5,\n5,3,\n8,9,\n9,8,\n9,4,\n');
    expect((await run('show', '5')).stdout).toBe(
      [
        'Account 1: 7 cards, 1 active, has a loop, max balance 7.00 on 2',
        '',
        '1  (account)',
        '└─ 3  (loop)',
        '   ├─ 4  (active)',
        '   └─ 5 → 3  (loop)  ◀',
        '2 → 3  (max 7.00)',
        '8  (loop)',
        '└─ 9 → 4, 8  (loop)',
        '',
        'Path to level 3: 1 → 3 → 5\n',
      ].join('\n'),
    );
    expect((await run('show', '9', '--limit', '3')).stdout).toMatch(/4 more cards not drawn.*\nNo origin leads to 9/);
  });

  it('masks a card that it does not know', async () => {
    const run = await loaded('card\n1\n');
    expect(await run('show', '4111 1111 1111 1111')).toMatchObject({
      code: 1,
      stderr: 'error: There is no card "…1111".\n',
    });
  });
});
