import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { examplesIn, ROOT, userProject } from './project.js';

const COMMAND = 'set -eo pipefail; cardgraph() { "$NODE" node_modules/cardgraph/dist/cli/main.js "$@"; }\n';

describe.each(['library.md', 'algorithms.md'])('docs/%s', (page) => {
  const examples = examplesIn(readFileSync(join(ROOT, 'docs', page), 'utf8'));

  // The one that needs Kafka runs with the broker's tests.
  test.each(examples.filter(({ code }) => !code.includes('brokers')))(
    'example %$ prints what the page says',
    ({ language, code, output }) => {
      const [file, ...args] =
        language === 'js' ? [process.execPath, 'example.mjs'] : ['bash', '--norc', '-c', COMMAND + code];
      const options = {
        cwd: userProject({ 'example.mjs': code }),
        env: { PATH: process.env.PATH, NODE: process.execPath },
      };
      expect(execFileSync(file, args, { ...options, encoding: 'utf8', stdio: 'pipe' })).toBe(output);
    },
  );
});
