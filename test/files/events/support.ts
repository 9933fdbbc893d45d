import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deadLetterOf, readEventFiles } from '../../../src/files/events/read-events.js';
import { scratchFolder } from '../../support/folders.js';

export async function readFile(file, options = {}) {
  const [events, letters, warnings] = [[], [], []];
  for await (const rows of readEventFiles([file], { ...options, warn: (message) => warnings.push(message) })) {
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
