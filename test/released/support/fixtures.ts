import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { scratchFolder } from '../../support/folders.js';
import { ROOT } from './build.js';

const FIXTURES = join(ROOT, 'test/released/fixtures');

/** One folder for each released version of the formats. */
export const VERSIONS = readdirSync(FIXTURES);

export function readFixture(version: string, name: string) {
  return gunzipSync(readFileSync(join(FIXTURES, version, `${name}.gz`))).toString();
}

/** The events that went into a version's fixtures, and those that the tests apply afterwards. */
export const eventsOf = (version: string) => JSON.parse(readFixture(version, 'events.json'));

/** A copy of an archived folder, which goes when the test ends. */
export function unpack(version: string, name: string) {
  const folder = scratchFolder();
  execFileSync('tar', ['-xzmf', join(FIXTURES, version, `${name}.tar.gz`), '-C', folder]);
  return folder;
}
