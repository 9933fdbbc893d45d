import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readCommitted } from '../../support/kcat.js';
import type { Build } from '../support/build.js';
import { cards } from './events.js';

const SESSION_TIMEOUT_MS = 6000;

export function serveStoredEvents(release: Build, brokers: string, store: string) {
  release.run(['topics', 'create', '--brokers', brokers, '--partitions', '4']);
  release.run(['publish', '-', '--brokers', brokers], cards.stored);
  release.run(['serve', '--brokers', brokers, '--store', store, '--until-idle']);
}

/** Kills two workers after the leader has committed an epoch, and before the follower has. */
export async function crashInDecidedEpoch(release: Build, brokers: string, stores: string[], traps: string) {
  mkdirSync(traps);
  const workers = stores.map((store) => startWorker(release, brokers, store, traps));
  try {
    for (let tries = 0; !workers.every(({ log }) => /"workers":2.*"Running/.test(log.join(''))); tries++) {
      assert(tries < 600, `The workers did not start:\n${workers.flatMap(({ log }) => log).join('')}`);
      await sleep(100);
    }
    writeFileSync(join(traps, 'follower.after-other-commit'), 'kill');
    release.run(['publish', '-', '--brokers', brokers], cards.last);
    await Promise.race(workers.map(({ ended }) => ended));
  } finally {
    for (const { child } of workers) child.kill('SIGKILL');
    await Promise.all(workers.map(({ ended }) => ended));
  }
  // The group forgets the two, so that no test has to wait for them.
  await sleep(SESSION_TIMEOUT_MS + 2000);
}

/** The release's own fault tests have the traps. */
function startWorker(release: Build, brokers: string, store: string, traps: string) {
  const saboteur = join(release.root, 'test/faults/support/saboteur.mjs');
  const flags = ['--brokers', brokers, '--store', store, '--session-timeout-ms', `${SESSION_TIMEOUT_MS}`];
  const child = spawn(process.execPath, ['--import', saboteur, release.bin, 'serve', ...flags], {
    env: { ...release.env, TRAP_FOLDER: traps },
  });
  const log: string[] = [];
  child.stderr.setEncoding('utf8').on('data', (text) => log.push(text));
  return { child, log, ended: once(child, 'close') };
}

/** Fails unless the changelog has the two cases that it is kept for. */
export async function checkChangelog(brokers: string) {
  const records = await readCommitted(brokers, 'cards.changelog');
  assert(
    records.some(({ key }) => key!.startsWith('c1:')),
    'No value is in chunks.',
  );
  const progressOf = (partition: number) =>
    JSON.parse(records.findLast((record) => record.partition === partition && record.key === 'progress')!.payload!);
  const { epoch, decision } = progressOf(0);
  assert(
    decision?.writeSets.some(({ partition }) => progressOf(partition).epoch < epoch),
    'No decided epoch is unfinished.',
  );
}
