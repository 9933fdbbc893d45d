import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Proxy } from './proxy.js';

const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));
const SABOTEUR = new URL('saboteur.mjs', import.meta.url).href;

export type Role = 'leader' | 'follower';

/** One `serve` process, or another command, known only by its log. */
export class Worker {
  readonly log = [];
  readonly ended: Promise<unknown[]>;
  /** What it last said it runs with, unless it has joined again since. */
  running: { partitions: number[]; workers: number } | undefined;
  hasEnded = false;
  /** Its way to the brokers, in a rig that has proxies. */
  proxy: Proxy;
  private readonly child: ChildProcess;

  constructor(
    readonly store: string,
    env: Record<string, string>,
    onLine: (line: string) => void,
    args = ['serve', '--store', store],
  ) {
    const command = ['--import', SABOTEUR, MAIN, ...args];
    this.child = spawn(process.execPath, command, { env, stdio: ['ignore', 'ignore', 'pipe'] });
    const kill = () => this.signal('SIGKILL');
    process.on('exit', kill);
    this.ended = once(this.child, 'close').finally(() => {
      this.hasEnded = true;
      process.off('exit', kill);
    });
    createInterface(this.child.stderr!).on('line', (line) => {
      onLine(line);
      const entry = line.startsWith('{') ? JSON.parse(line) : { msg: line };
      this.log.push(entry);
      if (entry.msg === 'Running') this.running = entry;
      if (entry.msg === 'Joining the group' || entry.msg === 'Trapped') this.running = undefined;
    });
  }

  get role(): Role | undefined {
    return this.running && (this.running.partitions.includes(0) ? 'leader' : 'follower');
  }

  /** The entries whose message starts so, from the `from`th line of the log on. */
  said(start: string, from = 0) {
    return this.log.slice(from).filter(({ msg }) => msg.startsWith(start));
  }

  /** Asks a worker that serves HTTP. */
  async get(path: string): Promise<Response> {
    const response = await fetch(this.said('Listening')[0].url + path);
    await response.text();
    return response;
  }

  signal(signal: NodeJS.Signals) {
    this.child.kill(signal);
  }
}
