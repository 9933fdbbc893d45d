import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mavenJars } from '../local-broker/jars.js';
import type { Properties } from '../local-broker/settings.js';
import { startPostgres } from '../local-postgres.js';
import { startConnect, type Connect } from './connect.js';
import { startRegistry, type Registry } from './registry.js';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));

export interface DebeziumOptions {
  /** Also starts a schema registry, and gives Connect the Avro converter. */
  readonly registry?: boolean;
  /** Settings of Connect's worker. */
  readonly worker?: Properties;
}

export interface Debezium {
  readonly postgres: Awaited<ReturnType<typeof startPostgres>>;
  readonly connect: Connect;
  readonly registry: Registry | undefined;
  /** Stops all of them, and deletes their data. The topics stay on the broker. */
  stop(): Promise<void>;
}

/** The folder of one of the POM's profiles. */
export function jarsOf(profile: 'connect' | 'debezium' | 'avro-converter' | 'registry'): Promise<string> {
  return mavenJars(profile, POM, [`--activate-profiles=${profile}`]);
}

/** PostgreSQL, and Kafka Connect with Debezium, on free loopback ports. It needs a JDK, Maven and PostgreSQL. */
export async function startDebezium(brokers: string, options: DebeziumOptions = {}): Promise<Debezium> {
  // One at a time, because runs of Maven that share a repository can spoil each other's downloads.
  const download = options.registry ? await jarsOf('registry') : undefined;
  const avroConverter = options.registry ? await jarsOf('avro-converter') : undefined;
  const jars = { connect: await jarsOf('connect'), debezium: await jarsOf('debezium'), avroConverter };

  const folder = await mkdtemp(join(tmpdir(), 'cardgraph-debezium-'));
  const starts = [
    startPostgres({ wal_level: 'logical', max_replication_slots: '32', max_wal_senders: '32', fsync: 'off' }),
    startConnect(brokers, jars, folder, options.worker),
    download === undefined ? undefined : startRegistry(download, folder),
  ] as const;
  const stop = async (): Promise<void> => {
    await Promise.allSettled(starts.map(async (start) => (await start)?.stop()));
    await rm(folder, { recursive: true, force: true });
  };
  try {
    const [postgres, connect, registry] = await Promise.all(starts);
    return { postgres, connect, registry, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
