import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** A built checkout as its users see it. Only package.json says where things lie, so files in src/ are free to move. */
export function buildAt(root: string) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const bin = join(root, manifest.bin.cardgraph);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('CARDGRAPH_')));
  return {
    root,
    manifest,
    bin,
    env,
    entryPoint: (name: string) => import(pathToFileURL(join(root, manifest.exports[name].default)).href),
    /** Runs a command with these events as its input, and gives its output. Throws unless it exits with 0. */
    run(args: string[], events: object[] = []) {
      const input = events.map((event) => `${JSON.stringify(event)}\n`).join('');
      const options = { env, input, stdio: 'pipe', encoding: 'utf8', maxBuffer: 2 ** 28, timeout: 110_000 } as const;
      return execFileSync(process.execPath, [bin, ...args], options);
    },
  };
}

/** Builds a commit of this repository in an empty folder, with the dependencies that it locked. */
export function buildCommit(commit: string, cwd: string) {
  const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x'], { cwd, input: archive });
  execFileSync('npm', ['ci', '--ignore-scripts'], { cwd, stdio: 'inherit' });
  execFileSync('npx', ['tsc', '--noCheck'], { cwd, stdio: 'inherit' });
  return buildAt(cwd);
}

export type Build = ReturnType<typeof buildAt>;

export const current = buildAt(ROOT);
