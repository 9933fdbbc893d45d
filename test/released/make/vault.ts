import { execFileSync } from 'node:child_process';
import { startPostgres } from '../../../deploy/local-postgres.js';
import type { Build } from '../support/build.js';

/** Feeds a vault from the topics, and gives it as plain SQL that needs neither psql nor this version of PostgreSQL. */
export async function dumpVault(release: Build, brokers: string) {
  const server = await startPostgres({ fsync: 'off' });
  try {
    release.run(['vault', '--brokers', brokers, '--postgres', server.url, '--schema', 'cards', '--until-idle']);
    const flags = ['--schema=cards', '--rows-per-insert=1000', '--no-owner', '--no-privileges'];
    const dump = execFileSync('pg_dump', [...flags, server.url], { encoding: 'utf8', maxBuffer: 2 ** 28 });
    return dump.replace(/^(\\(un)?restrict |SET transaction_timeout).*\n/gm, '');
  } finally {
    await server.stop();
  }
}
