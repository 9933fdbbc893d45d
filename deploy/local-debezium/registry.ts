import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { runTool } from '../local-broker/jars.js';
import { freePorts, LOOPBACK } from '../local-broker/settings.js';
import { isAnswering, startJvmServer } from './jvm-server.js';

export interface Registry {
  /** Of the API that is compatible with Confluent's: the value for `--schema-registry`. */
  readonly url: string;
  /** Of Apicurio's own API, which its converter speaks. */
  readonly nativeUrl: string;
  stop(): Promise<void>;
}

/** Apicurio Registry, which keeps its schemas in memory. `download` is the folder with its archive. */
export async function startRegistry(download: string, folder: string): Promise<Registry> {
  const [archive] = await readdir(download);
  await runTool('tar', ['-xzf', join(download, archive!), '-C', folder]);
  const runner = (await readdir(folder)).find((name) => name.endsWith('-runner.jar'))!;
  const [port] = await freePorts(1);
  const address = [`-Dquarkus.http.host=${LOOPBACK}`, `-Dquarkus.http.port=${port}`];
  const server = startJvmServer([...address, '-jar', join(folder, runner)], join(folder, 'registry.log'));
  const apis = `http://${LOOPBACK}:${port}/apis`;
  await server.until('the registry', () => isAnswering(`${apis}/ccompat/v6/subjects`));
  return { url: `${apis}/ccompat/v6`, nativeUrl: `${apis}/registry/v2`, stop: server.kill };
}
