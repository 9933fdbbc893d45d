// Builds a released commit, and has that code write the fixtures of one format version: npm run fixtures -- d29325d v1
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startJvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { buildCommit, ROOT, type Build } from '../support/build.js';
import { cards, graph } from './events.js';
import { checkChangelog, crashInDecidedEpoch, serveStoredEvents } from './service.js';
import { writeCardStore, writeGraphStores } from './stores.js';
import { dumpVault } from './vault.js';

const [commit, version] = process.argv.slice(2);
if (!/^v\d+$/.test(version ?? '')) throw new Error('Usage: npm run fixtures -- COMMIT vNUMBER');
const target = join(ROOT, 'test/released/fixtures', version);
if (existsSync(target)) throw new Error(`${target} exists. The fixtures of a release are written once.`);

const work = mkdtempSync(join(tmpdir(), 'cardgraph-fixtures-'));
const at = (...names: string[]) => join(work, ...names);
const save = (name: string, data: string | Buffer) =>
  writeFileSync(at('out', `${name}.gz`), gzipSync(data, { level: 9 }));

try {
  for (const folder of ['release', 'out', 'graph-stores']) mkdirSync(at(folder));
  const release = buildCommit(commit, at('release'));
  writeCardStore(release, at('card-store'));
  await writeGraphStores(release, at('graph-stores'));
  await runService(release);
  for (const folder of ['card-store', 'graph-stores', 'worker-stores', 'kafka']) archive(folder);
  save('events.json', JSON.stringify({ cards, graph }));
  writeFileSync(at('out', 'COMMIT'), execFileSync('git', ['rev-parse', `${commit}^{commit}`], { cwd: ROOT }));
  cpSync(at('out'), target, { recursive: true });
} finally {
  rmSync(work, { recursive: true, force: true });
}

async function runService(release: Build) {
  const { brokers, nodes, stop } = await startJvmCluster({ dataFolder: at('kafka') });
  try {
    const stores = ['a', 'b'].map((name) => at('worker-stores', name));
    serveStoredEvents(release, brokers, stores[0]);
    save('vault.sql', await dumpVault(release, brokers));
    await crashInDecidedEpoch(release, brokers, stores, at('traps'));
    await checkChangelog(brokers);
    await nodes[0].stop('SIGTERM');
  } finally {
    await stop();
  }
}

/** Leaves out what tells of the machine: owners, and LevelDB's log of messages. */
function archive(folder: string) {
  const flags = ['--owner=0', '--group=0', '--numeric-owner', '--sort=name', '--exclude=LOG*'];
  save(`${folder}.tar`, execFileSync('tar', ['-c', ...flags, '-C', at(folder), '.'], { maxBuffer: 2 ** 28 }));
}
