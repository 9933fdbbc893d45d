import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { benchFolder } from './portfolio.js';

const SAMPLE_MS = 50;

export const besideBench = (path) => fileURLToPath(new URL(path, import.meta.url));

/**
 * Runs a process on Linux. `peakRssMiB` counts mapped files, such as LevelDB's, which the kernel may drop at will.
 * `peakOwnMiB` leaves those out, and is sampled.
 */
export async function measure(command, args) {
  const startedMs = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  let stdout = '';
  child.stdout.on('data', (text) => (stdout += text));
  const peakKiB = { VmHWM: 0, RssAnon: 0 };
  const sampler = setInterval(() => {
    const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
    for (const [, name, kiB] of status.matchAll(/^(VmHWM|RssAnon):\s+(\d+)/gm)) {
      peakKiB[name] = Math.max(peakKiB[name], Number(kiB));
    }
  }, SAMPLE_MS);
  child.on('exit', () => clearInterval(sampler));
  const [code, signal] = await once(child, 'close');
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code ?? signal}`);
  const [peakRssMiB, peakOwnMiB] = [peakKiB.VmHWM, peakKiB.RssAnon].map((kiB) => Math.round(kiB / 1024));
  return { stdout, wallMs: performance.now() - startedMs, peakRssMiB, peakOwnMiB };
}

/** Runs and measures the command of one build. */
export function commandAt(bin: string) {
  return (...args: string[]) => measure(process.execPath, [bin, ...args, '--log-level', 'warn']);
}

export const cardgraph = commandAt(besideBench('../dist/cli/main.js'));

/** Runs a script of this folder in a process of its own, so that none inherits another's compiled code or heap. */
export async function script(name, ...args) {
  const { stdout, ...measured } = await measure(process.execPath, ['--import', 'tsx', besideBench(name), ...args]);
  return { ...measured, ...JSON.parse(stdout) };
}

export async function inScratchFolder(work) {
  mkdirSync(benchFolder, { recursive: true });
  const folder = mkdtempSync(join(benchFolder, 'scratch-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
