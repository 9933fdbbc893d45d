import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { LOOPBACK } from '../../deploy/local-broker/settings.js';
import { ROOT } from '../library/project.js';
import { brokers } from '../support/broker.js';

export const TOKEN = 'the-token-of-this-test';
export const PATIENTLY = { timeout: 120_000, interval: 200 };
export const run = promisify(execFile);
export const read = (file) => readFileSync(join(ROOT, file), 'utf8');

export const moved = (text: string, moves: Record<string, string>) =>
  Object.entries(moves).reduce((result, [from, to]) => result.replaceAll(from, to), text);

/** As Compose merges files, for all that these tests run: mappings by key, and the rest by the later file. */
function merged(earlier, later) {
  if (typeof later !== 'object' || Array.isArray(later) || earlier === undefined) return later;
  return {
    ...earlier,
    ...Object.fromEntries(Object.keys(later).map((key) => [key, merged(earlier[key], later[key])])),
  };
}

/** The files' services, with each address of their network moved to loopback and each secret filled in. */
export function servicesOnLoopback(files: string[], postgres, ports, more = {}) {
  const texts = files.map((file) =>
    read(`deploy/${file}`)
      .replaceAll(/\$\{CARDGRAPH_HTTP_TOKEN.*?\}/g, TOKEN)
      .replaceAll(/\$\{POSTGRES_PASSWORD.*?\}/g, postgres.password),
  );
  const moves = {
    'kafka:19092': brokers(),
    'postgres:5432': new URL(postgres.url).host,
    ...Object.fromEntries(Object.entries(ports).map(([name, port]) => [`${name}:8080`, `${LOOPBACK}:${port}`])),
    ...more,
  };
  const services = Object.entries(texts.map((text) => parse(text, { merge: true }).services).reduce(merged));
  return Object.fromEntries(
    services.map(([name, service]) => {
      const own = `${LOOPBACK}:${ports[name]}`;
      return [
        name,
        JSON.parse(moved(JSON.stringify(service), { '127.0.0.1:8080': own, '0.0.0.0:8080': own, ...moves })),
      ];
    }),
  );
}

export function exitOfHealthCheck({ healthcheck, environment }) {
  const [, program, ...args] = healthcheck.test;
  return run(program, args, { env: { ...environment, PATH: process.env.PATH } }).then(
    () => 0,
    ({ code }) => code,
  );
}
