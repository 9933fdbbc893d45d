import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { examplesIn, ROOT, userProject } from './project.js';

const COMMAND = 'set -eo pipefail; cardgraph() { "$NODE" node_modules/cardgraph/dist/cli/main.js "$@"; }\n';

const examplesOf = (page) => examplesIn(readFileSync(join(ROOT, page), 'utf8'));
const withoutTypes = (code) => ts.transpile(code, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 });

test('every example of the manual compiles under strict TypeScript, as it is printed', () => {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
  const files = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) =>
      examplesOf(page)
        .filter(({ language }) => language === 'js' || language === 'ts')
        .map(({ code }, at) => [`${page.replace('/', '-')}-${at}.mts`, code]),
    );
  const strict = ['--strict', '--noUncheckedIndexedAccess', '--module', 'nodenext', '--target', 'es2022'];
  const node = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types'), '--skipLibCheck'];
  const args = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noEmit', ...strict, ...node];
  const options = { cwd: userProject(Object.fromEntries(files)), encoding: 'utf8' };
  expect(spawnSync(process.execPath, [...args, ...files.map(([name]) => name)], options)).toMatchObject({
    stdout: '',
    status: 0,
  });
});

describe.each(['docs/library.md', 'docs/algorithms.md'])('%s', (page) => {
  // The one that needs Kafka runs with the broker's tests.
  test.each(examplesOf(page).filter(({ code }) => !code.includes('brokers')))(
    'example %$ prints what the page says',
    ({ language, code, output }) => {
      const [file, ...args] =
        language === 'sh' ? ['bash', '--norc', '-c', COMMAND + code] : [process.execPath, 'example.mjs'];
      const options = {
        cwd: userProject({ 'example.mjs': language === 'ts' ? withoutTypes(code) : code }),
        env: { PATH: process.env.PATH, NODE: process.execPath },
      };
      expect(execFileSync(file, args, { ...options, encoding: 'utf8', stdio: 'pipe' })).toBe(output);
    },
  );
});
