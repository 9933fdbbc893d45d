import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** Runs kcat, a client that shares no code with ours. */
export async function kcat(brokers: string, args: readonly string[], input: string | Buffer = ''): Promise<string> {
  const running = promisify(execFile)('kcat', ['-b', brokers, ...args], { maxBuffer: 2 ** 29, timeout: 60_000 });
  running.child.stdin!.on('error', () => undefined).end(input);
  return (await running).stdout;
}

export interface KcatRecord {
  partition: number;
  offset: number;
  key: string | null;
  payload: string | null;
}

/** A topic's committed records, each partition's in order. */
export async function readCommitted(brokers: string, topic: string): Promise<KcatRecord[]> {
  const settings = ['-X', 'isolation.level=read_committed', '-X', 'fetch.wait.max.ms=10', '-X', 'check.crcs=true'];
  const lines = await kcat(brokers, ['-C', '-t', topic, '-o', 'beginning', '-e', '-q', '-J', ...settings]);
  return lines
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
