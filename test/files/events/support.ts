import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EventFiles } from '../../../src/files/events/read-events.js';
import { deadLetterOf } from '../../../src/files/read/read-files.js';
import { scratchFolder } from '../../support/folders.js';

export async function readFile(file, options = {}) {
  const [events, letters, warnings] = [[], [], []];
  const files = await EventFiles.open([file], { ...options, warn: (message) => warnings.push(message) });
  for await (const rows of files.rows()) {
    for (const row of rows) {
      if (row.event instanceof Error) letters.push(deadLetterOf(row, row.event));
      else events.push(row.event);
    }
  }
  return { events, letters, warnings };
}

/** The file's name says nothing of its format. */
export function read(content, options = {}) {
  const file = join(scratchFolder(), 'events');
  writeFileSync(file, content);
  return readFile(file, options);
}

/** The events, as in `1>2` and `2=5.00 USD`, and then each dead letter's code and line. */
export function inShort({ events, letters }) {
  const eventOf = ({ card, transfer, balance }) =>
    [
      card,
      transfer?.to && `>${transfer.to}`,
      balance && `=${balance.amount}`,
      balance?.currency && ` ${balance.currency}`,
    ]
      .filter(Boolean)
      .join('');
  return [...events.map(eventOf), ...letters.map(({ code, source }) => `${code}@${source.line}`)];
}
