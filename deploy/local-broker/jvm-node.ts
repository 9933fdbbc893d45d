import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { kafkaClassPath, runKafkaTool } from './jars.js';
import type { Properties } from './settings.js';

const START_TIMEOUT_MS = 180_000;

/** One Kafka process. It keeps its ports and its data from one start to the next. */
export class JvmNode {
  private process: ChildProcess | undefined;
  private readonly configFile: string;

  constructor(
    readonly id: number,
    readonly address: string,
    private readonly folder: string,
    private readonly jvmOptions: readonly string[],
    readonly dataFolder = join(folder, 'data'),
  ) {
    this.configFile = join(folder, 'server.properties');
  }

  async format(clusterId: string, properties: Properties, formatArguments: readonly string[]): Promise<void> {
    await mkdir(this.folder);
    const all = { ...properties, 'node.id': this.id, 'log.dirs': this.dataFolder };
    const lines = Object.entries(all).map(([name, value]) => `${name}=${String(value).replaceAll('\\', '\\\\')}\n`);
    await writeFile(this.configFile, lines.join(''));
    if (existsSync(join(this.dataFolder, 'meta.properties'))) return;
    const target = [`--cluster-id=${clusterId}`, '--config', this.configFile];
    await runKafkaTool('kafka.tools.StorageTool', ['format', ...target, ...formatArguments]);
  }

  async start(): Promise<void> {
    const command = [...this.jvmOptions, '-cp', await kafkaClassPath(), 'kafka.Kafka', this.configFile];
    const logFile = join(this.folder, 'server.log');
    const log = openSync(logFile, 'w');
    const child = (this.process = spawn('java', command, { stdio: ['ignore', log, log] }));
    closeSync(log);
    const killChild = (): boolean => child.kill('SIGKILL');
    process.once('exit', killChild);
    child.once('exit', () => process.off('exit', killChild));

    for (const deadline = Date.now() + START_TIMEOUT_MS; ; await sleep(100)) {
      const text = await readFile(logFile, 'utf8');
      if (text.includes('Kafka Server started')) return;
      if (!isRunning(child) || Date.now() > deadline) {
        throw new Error(`Kafka did not start. Its log ends:\n${text.slice(-3000)}`);
      }
    }
  }

  /** SIGTERM is a controlled shutdown, and SIGKILL a crash. */
  async stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    if (!this.process || !isRunning(this.process)) return;
    this.process.kill(signal);
    await once(this.process, 'exit');
  }
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}
