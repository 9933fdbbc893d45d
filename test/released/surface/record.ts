import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

/**
 * Holds one part of the surface, an entry a line, against its two lists. `npm run surface` rewrites the list in current/
 * but never the one in released/, so it can record an addition and cannot hide a removal.
 */
export async function expectRecorded(part: string, entries: Iterable<string>) {
  const found = new Set(entries);
  const released = readFileSync(new URL(`released/${part}.txt`, import.meta.url), 'utf8');
  const lost = released.split('\n').filter((entry) => entry !== '' && !found.has(entry));
  expect(lost, 'released entries that went or changed').toEqual([]);
  await expect(`${[...found].sort().join('\n')}\n`, 'record additions with "npm run surface"').toMatchFileSnapshot(
    `current/${part}.txt`,
  );
}
