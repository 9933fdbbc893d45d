import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));

/** Short-lived JVMs start about twice as fast without the optimising compiler and a parallel collector. */
export const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

/** The class path of Apache Kafka. */
export async function kafkaClassPath(): Promise<string> {
  return join(await mavenJars('kafka', POM), '*');
}

/** A folder with the dependencies of a POM. Maven fetches them once, into the user's cache. */
export async function mavenJars(name: string, pom: string, options: readonly string[] = []): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cardgraph');
  const digest = createHash('sha256').update(await readFile(pom));
  const folder = join(cache, `${name}-${digest.digest('hex').slice(0, 12)}`);
  if (!existsSync(folder)) await fetchJars(cache, folder, ['--file', pom, ...options]);
  return folder;
}

async function fetchJars(cache: string, folder: string, project: readonly string[]): Promise<void> {
  console.error(`Fetching jars with Maven, once, into ${folder}`);
  await mkdir(cache, { recursive: true });
  const partial = await mkdtemp(join(cache, 'partial-'));
  try {
    const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${partial}`];
    await runTool('mvn', ['--quiet', '--batch-mode', ...project, ...goal]);
    await rename(partial, folder);
  } catch (error) {
    // Another process may have finished the same work first.
    if (!existsSync(folder)) throw error;
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}

/** Runs one of Kafka's Java programs to its end, and gives its output. */
export async function runKafkaTool(mainClass: string, args: readonly string[], input = ''): Promise<string> {
  const quiet = '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn';
  return runTool('java', [...QUICK_JVM, quiet, '-cp', await kafkaClassPath(), mainClass, ...args], input);
}

export async function runTool(command: string, args: readonly string[], input = ''): Promise<string> {
  const running = promisify(execFile)(command, args);
  // A tool that ends without reading its input tells why by its exit code.
  running.child.stdin?.on('error', () => undefined).end(input);
  try {
    return (await running).stdout;
  } catch (cause) {
    const { code, stdout, stderr } = cause as { code?: unknown; stdout?: string; stderr?: string };
    const needs = 'A local broker needs Docker, or Java 17 or newer and Maven. Or name one in CARDGRAPH_BROKERS.';
    if (code === 'ENOENT') throw new Error(`${command} is not installed. ${needs}`, { cause });
    throw new Error(`${command} failed:\n${stdout}${stderr}`, { cause });
  }
}
