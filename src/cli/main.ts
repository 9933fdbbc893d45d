#!/usr/bin/env node
import { reportFailure } from './exit.js';
import { buildProgram } from './program.js';

// A failed write also reaches whoever awaits it. Without a listener, Node would end the process with a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

try {
  const args = process.argv.slice(2);
  const program = await buildProgram(args);
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  process.exitCode = reportFailure(error);
}
