#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { OWNER_ONLY } from '../owner-only.js';
import { reportFailure } from './exit.js';
import { buildProgram } from './program.js';

// A failed write also reaches whoever awaits it. Without a listener, Node would end the process with a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

// LevelDB takes no mode for its files, so only the umask makes them private from their first byte.
process.umask(OWNER_ONLY.umask);

// After one large epoch V8 would allocate all later vertices in its old generation, which can double a load's time.
setFlagsFromString('--no-allocation-site-pretenuring');

try {
  const args = process.argv.slice(2);
  const program = await buildProgram(args);
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  process.exitCode = reportFailure(error);
  // A pipe that is still open would keep the process alive.
  process.stdin.destroy();
}
