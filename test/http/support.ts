import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { MAIN, startCli } from '../support/cli.js';

export const TOKEN = 'a-token-for-the-tests';
export const PATIENTLY = { timeout: 60_000, interval: 50 };

export const asLines = (events: object[]) => events.map((event) => `${JSON.stringify(event)}\n`).join('');

export const chain = (name: string, length: number) =>
  Array.from({ length: length - 1 }, (_, at) => ({ card: `${name}${at + 1}`, transferredTo: `${name}${at + 2}` }));

/** A store that `load` makes of the worked example and these events, for all the tests of a file. */
export function useStore(events: object[]) {
  const store = mkdtempSync(join(tmpdir(), 'cardgraph-'));
  const files = ['examples/worked-example/transfers.csv', 'examples/worked-example/balances.csv', '-'];
  beforeAll(() => {
    execFileSync(process.execPath, [MAIN, 'load', ...files, '--store', store], {
      input: asLines(events),
      stdio: 'pipe',
    });
  });
  afterAll(() => rmSync(store, { recursive: true, force: true }));
  return store;
}

/** Starts a command on a free port, and waits until it listens. */
export async function startListening(args: string[], env: Record<string, string> = {}) {
  const cli = startCli(args.includes('--http') ? args : [...args, '--http', '0'], { env });
  // The next test may want the store's lock.
  onTestFinished(async () => void (cli.child.kill('SIGKILL'), await cli.ended));
  await expect.poll(() => cli.output.stderr, PATIENTLY).toMatch(/"Listening"|^error/m);
  expect(cli.output.stderr).not.toMatch(/^error/m);
  const [, scheme, port] = /"url":"(https?):[^"]*:(\d+)"/.exec(cli.output.stderr)!;
  return { ...cli, url: `${scheme}://127.0.0.1:${port}` };
}

interface Call {
  token?: string;
  /** The authority of an https:// URL, in PEM. */
  ca?: string;
  method?: string;
  headers?: Record<string, string>;
  body?: object | string;
}

/** Unlike `fetch`, it sends the path and the Host header as they are given. */
export function call(
  url: string,
  path: string,
  { token, ca, body, method = body ? 'POST' : 'GET', headers }: Call = {},
) {
  const all = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }), ...headers };
  const request = url.startsWith('https:') ? httpsRequest : httpRequest;
  return new Promise<{ status: number; headers; text: string; json }>((resolve, reject) => {
    request(url, { path, method, headers: all, agent: false, ca }, (response) => {
      const { statusCode, headers } = response;
      text(response).then((text) => {
        const json = text && headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
        resolve({ status: statusCode!, headers, text, json });
      }, reject);
    })
      .on('error', reject)
      .end(typeof body === 'object' ? JSON.stringify(body) : body);
  });
}

/** The samples of a scrape, by name and labels. */
export function samplesOf(metrics: string): Record<string, number> {
  return Object.fromEntries(Array.from(metrics.matchAll(/^([^#\n].*) (\S+)$/gm), ([, name, value]) => [name, +value]));
}
