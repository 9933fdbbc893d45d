import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { useStore } from '../http/support.js';
import { MAIN, runCli } from '../support/cli.js';

const [OLD, NEW] = ['4111111111111234', '5500005555555559'];
const store = useStore([
  { card: OLD, transferredTo: NEW },
  { card: NEW, transferredTo: NEW, balance: '1234567890123' },
]);
const show = ['show', NEW, '--store', store];

/** Runs the command with a real terminal as its output. */
function onTerminal(...args: string[]) {
  const command = [process.execPath, MAIN, ...args].map((word) => `'${word}'`).join(' ');
  return execFileSync('script', ['-qec', command, '/dev/null'], { encoding: 'utf8' }).replaceAll('\r', '');
}

test('show masks cards, and not amounts, on a terminal alone', async () => {
  const piped = (await runCli(show)).stdout;
  expect(piped).toContain(`max balance 1234567890123.00 on ${NEW}`);
  const masked = piped.replaceAll(OLD, '…1234').replaceAll(NEW, '…5559');
  expect(onTerminal(...show)).toBe(`${masked}Card numbers are masked. Add --reveal to see them whole.\n`);
  expect(onTerminal(...show, '--reveal')).toBe(piped);
});
