// The reader alone, on each form of file at one size and at ten times it. Neither time nor memory may outgrow the file.
import { closeSync, openSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { round } from './figures.js';
import { inScratchFolder, script } from './measure.js';
import { cardNumber } from './portfolio.js';

const text = (head: string, row: (at: number) => string) => (path: string, rows: number) => {
  const file = openSync(path, 'w');
  writeSync(file, head);
  for (let start = 0; start < rows; start += 10_000) {
    writeSync(file, Array.from({ length: Math.min(10_000, rows - start) }, (_, at) => row(start + at)).join(''));
  }
  closeSync(file);
};

function oneRowGroup(path: string, rows: number) {
  const column = (name, offset) => ({
    name,
    data: Array.from({ length: rows }, (_, at) => BigInt(cardNumber(at + offset))),
  });
  const columnData = [column('card', 0), column('transferredTo', 1)];
  writeFileSync(path, Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: rows })));
}

const HEADER = 'card,transferredTo\n';
const FORMS = {
  CSV: text(HEADER, (at) => `${cardNumber(at)},${cardNumber(at + 1)}\n`),
  'fixed-width': text(
    `card             transferredTo\n${'-'.repeat(16)} ${'-'.repeat(16)}\n`,
    (at) => `${cardNumber(at)} ${at % 2 ? cardNumber(at + 1) : ' '}\n`,
  ),
  'JSON Lines': text('', (at) => `{"card":"${cardNumber(at)}","transferredTo":"${cardNumber(at + 1)}"}\n`),
  'one Parquet row group': oneRowGroup,
  'edge list': text('', (at) => `${at} ${at + 1} 1\n`),
  'one huge line': text(`${HEADER}1,`, () => 'x'.repeat(20)),
  'stray quotes': text(HEADER, (at) => `${at + 1}","${at}\n`),
};

export async function benchmarkFiles({ rows = 200_000 } = {}) {
  const table = [];
  for (const [form, write] of Object.entries(FORMS)) {
    const measured = (count: number) =>
      inScratchFolder(async (folder) => {
        const path = join(folder, 'input');
        write(path, count);
        return {
          bytes: statSync(path).size,
          ...(await script('read-file.ts', path, form === 'edge list' ? 'graph' : 'events')),
        };
      });
    const [usual, large] = [await measured(rows), await measured(10 * rows)];
    const growth = (name: string) => round(large[name] / usual[name]);
    table.push({
      form,
      cpuMs: usual.cpuMs,
      peakMiB: usual.peakMiB,
      sizeGrowth: growth('bytes'),
      cpuGrowth: growth('cpuMs'),
      memoryGrowth: growth('peakMiB'),
    });
  }
  return { rows: table };
}
