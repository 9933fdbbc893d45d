import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { QUICK_JVM } from '../local-broker/jars.js';

const PATIENCE_MS = 180_000;

export interface JvmServer {
  /** Asks until the answer is yes. It fails, with the end of the log, if the server ends or takes too long. */
  until(what: string, isDone: () => Promise<boolean>): Promise<void>;
  kill(): Promise<void>;
}

/** Starts a Java server that logs to a file, and that does not outlive this process. */
export function startJvmServer(args: readonly string[], logFile: string, variables: NodeJS.ProcessEnv = {}): JvmServer {
  const log = openSync(logFile, 'w');
  const child = spawn('java', [...QUICK_JVM, '-Xms128m', '-Xmx512m', ...args], {
    stdio: ['ignore', log, log],
    env: { ...process.env, ...variables },
  });
  closeSync(log);
  const killChild = (): boolean => child.kill('SIGKILL');
  process.once('exit', killChild);
  const ended = once(child, 'exit').finally(() => process.off('exit', killChild));
  return {
    async until(what, isDone) {
      for (const deadline = Date.now() + PATIENCE_MS; !(await isDone()); await sleep(200)) {
        if (child.exitCode === null && child.signalCode === null && Date.now() < deadline) continue;
        throw new Error(`Waited in vain for ${what}. The log ends:\n${(await readFile(logFile, 'utf8')).slice(-3000)}`);
      }
    },
    kill: async () => void (killChild(), await ended),
  };
}

export function isAnswering(url: string): Promise<boolean> {
  return fetch(url).then(
    (response) => response.ok,
    () => false,
  );
}
