import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from './library/project.js';
import { brokers, uniquePrefix } from './support/broker.js';
import { jsonLines } from './support/cli.js';
import { scratchFolder } from './support/folders.js';
import { readCommitted } from './support/kcat.js';

const INSTALL_TIMEOUT_MS = 600_000;
const FILES = ['transfers', 'balances'].map((name) => join(ROOT, `examples/worked-example/${name}.csv`));
const MAXIMA = { 101: '15.00', 201: '25.00', 301: '100.00', 401: null };

const USER_CODE = `
  import { CardProcessor, serveCards, type CardRecord } from 'cardgraph';
  import { components } from 'cardgraph/algorithms';
  import { Graph } from 'cardgraph/pregel';

  // @ts-expect-error: a level is no text
  export const levelOf = (record: CardRecord): string => record.level;

  const graph = await Graph.open(components());
  await graph.apply([{ from: 'a', to: 'b' }]);
  console.log(await graph.get('b'), typeof CardProcessor, typeof serveCards);
  await graph.close();`;

/** `npm test` puts the checkout's tools on the path, where they would hide one that the package forgot. */
const USER_ENV = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(CARDGRAPH|GIT)_/.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
};

async function run(cwd, program, ...args) {
  const { stdout } = await promisify(execFile)(program, args, { cwd, env: USER_ENV }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Packing compiles, so it must not happen in the checkout, whose dist/ other tests are running. */
async function copyOfSources() {
  const copy = scratchFolder();
  const listed = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  const files = listed.split('\0').filter((file) => file !== '' && existsSync(join(ROOT, file)));
  for (const file of files) cpSync(join(ROOT, file), join(copy, file));
  return copy;
}

const SOURCES = {
  async 'npm pack'(copy) {
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    await run(copy, 'npm', 'pack');
    const tarball = readdirSync(copy).find((name) => name.endsWith('.tgz'));
    return join(copy, tarball);
  },
  async 'a git URL'(copy) {
    const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
    await run(copy, 'git', 'init');
    await run(copy, 'git', 'add', '.');
    await run(copy, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-qm', 'Copy');
    return `git+${pathToFileURL(copy)}`;
  },
};

const maximaOf = (accounts) =>
  Object.fromEntries(accounts.map(({ account, maxBalances }) => [account, maxBalances[0]?.amount ?? null]));

test.for(Object.keys(SOURCES))(
  'installed from %s, the package loads, serves and type-checks',
  { timeout: INSTALL_TIMEOUT_MS },
  async (source) => {
    const project = scratchFolder();
    writeFileSync(join(project, 'package.json'), '{"type":"module"}');
    const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const packages = [await SOURCES[source](await copyOfSources()), `@types/node@${devDependencies['@types/node']}`];
    await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', ...packages);
    const cardgraph = (...args) => run(project, join(project, 'node_modules/.bin/cardgraph'), ...args);

    await cardgraph('load', ...FILES);
    expect(maximaOf(jsonLines(await cardgraph('export', 'accounts')))).toEqual(MAXIMA);

    const prefix = uniquePrefix();
    const kafka = ['--brokers', brokers(), '--prefix', prefix];
    await cardgraph('topics', 'create', '--partitions', '1', ...kafka);
    await cardgraph('publish', ...FILES, ...kafka);
    await cardgraph('serve', '--until-idle', '--store', 'served', ...kafka);
    const latest = new Map((await readCommitted(brokers(), `${prefix}.max-balances`)).map((r) => [r.key, r.payload]));
    expect(maximaOf([...latest.values()].filter(Boolean).map((text) => JSON.parse(text)))).toEqual(MAXIMA);

    // Without skipLibCheck, so that a declaration that needs one of our development packages fails.
    writeFileSync(join(project, 'user.ts'), USER_CODE);
    const flags = ['--strict', '--module', 'nodenext', '--lib', 'es2023', '--types', 'node', '--skipDefaultLibCheck'];
    await run(project, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'user.ts');
    expect(await run(project, process.execPath, 'user.js')).toBe('a function function\n');
  },
);
