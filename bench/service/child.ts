import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 1_800_000;
/** Loaded into each child, so that its CPU time can be asked for on any system, and is logged as it ends. */
const CPU_REPORTER =
  "data:text/javascript,process.on('message',()=>process.send(process.cpuUsage()));process.channel&&process.channel.unref();" +
  "process.on('exit',()=>console.error(JSON.stringify({msg:'CPU time',...process.cpuUsage()})))";

/** A contestant in a process of its own. It logs JSON lines, and prints its statistics as it ends. */
export function startChild(script: URL, args: string[], execArgv: string[] = []) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('CARDGRAPH_')));
  const child = fork(script, args, { env, execArgv: ['--import', CPU_REPORTER, ...execArgv], silent: true });
  const lines: string[] = [];
  let stdout = '';
  createInterface(child.stderr).on('line', (line) => lines.push(line));
  child.stdout.on('data', (text) => (stdout += text));
  const closed = once(child, 'close');
  const failure = () => new Error(`${script.pathname} failed:\n${lines.slice(-10).join('\n')}`);

  async function stats() {
    const [code] = await closed;
    if (code !== 0) throw failure();
    return JSON.parse(stdout || 'null');
  }

  return {
    stats,
    stop: () => (child.kill('SIGTERM'), stats()),
    kill: () => (child.kill('SIGKILL'), closed),

    /** The first log entry that has these fields. */
    async logged(fields: object) {
      const matches = (entry) => Object.entries(fields).every(([name, value]) => entry[name] === value);
      for (const deadlineMs = Date.now() + PATIENCE_MS; Date.now() < deadlineMs; await sleep(20)) {
        const entries = lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
        if (entries.some(matches)) return entries.find(matches);
        if (child.exitCode !== null || child.signalCode !== null) break;
      }
      throw failure();
    },

    /** So far, or in all if the child has ended. */
    async cpuMs() {
      const isRunning = child.connected && child.send('cpu');
      const [{ user, system }] = isRunning ? await once(child, 'message') : [await this.logged({ msg: 'CPU time' })];
      return (user + system) / 1000;
    },
  };
}
