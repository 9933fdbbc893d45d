import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

interface Options {
  cwd?: string;
  /** Added to an environment that has no other CARDGRAPH_ variable. */
  env?: Record<string, string>;
  input?: string | Buffer;
}

/** Starts the built command. `output` grows while it runs, and it is killed when the test ends. */
export function startCli(args: string[], { cwd, env }: Options = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CARDGRAPH_'));
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  // The command may end without reading all of its input.
  child.stdin.on('error', () => undefined);
  const ended = new Promise<{ code: number | null; signal: string | null; stdout: string; stderr: string }>((resolve) =>
    child.on('close', (code, signal) => resolve({ code, signal, ...output })),
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, output, ended };
}

/** Runs the built command to its end. */
export function runCli(args: string[], options: Options = {}) {
  const { child, ended } = startCli(args, options);
  child.stdin.end(options.input);
  return ended;
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => JSON.parse(line));
}

/** Runs the built command on a real pseudo-terminal, and gives the lines that stay on its screen. */
export async function runOnTerminal(args: string[], { cwd }: Options = {}) {
  const command = [process.execPath, MAIN, ...args].map((word) => `'${word}'`).join(' ');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('CARDGRAPH_')));
  const child = spawn('script', ['-qec', command, '/dev/null'], { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  let text = '';
  child.stdout.setEncoding('utf8').on('data', (more) => (text += more));
  const code = await new Promise((resolve) => child.on('close', resolve));
  const lines = text.split('\r\n').map((line) => line.split('\r\x1b[K').at(-1));
  return { code, lines: lines.filter((line) => line !== '') };
}
