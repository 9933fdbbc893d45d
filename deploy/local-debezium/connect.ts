import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runTool } from '../local-broker/jars.js';
import { freePorts, LOOPBACK, type Properties } from '../local-broker/settings.js';
import { AVRO_CONVERTER, jsonFormat } from './connector.js';
import { isAnswering, startJvmServer } from './jvm-server.js';

/** The folders of jars that Connect runs from. */
export interface ConnectJars {
  readonly connect: string;
  readonly debezium: string;
  readonly avroConverter: string | undefined;
}

export interface Connect {
  /** Of the REST API. */
  readonly url: string;
  /** Adds a connector, and waits until its task runs. Its snapshot may not have begun by then. */
  add(name: string, settings: Properties): Promise<void>;
  /** Waits for something that a connector does. It fails as soon as the connector's task has. */
  until(name: string, isDone: () => Promise<boolean>): Promise<void>;
  /** Restarts a connector's task, which stores its offsets as it stops. */
  storeOffsets(name: string): Promise<void>;
  /** Kills Connect and starts it again, with no connectors. One that is added again resumes at its stored offset. */
  crash(): Promise<void>;
  stop(): Promise<void>;
}

interface Status {
  readonly tasks?: readonly { readonly state: string; readonly trace?: string }[];
}

/** Kafka Connect in standalone mode. `overrides` are settings of the worker. */
export async function startConnect(
  brokers: string,
  jars: ConnectJars,
  folder: string,
  overrides: Properties = {},
): Promise<Connect> {
  const [port] = await freePorts(1);
  const url = `http://${LOOPBACK}:${port}`;
  const configFile = join(folder, 'connect.properties');
  const settings = {
    'bootstrap.servers': brokers,
    listeners: url,
    'plugin.path': await installPlugins(jars, folder),
    // The default reads every class of every jar, which takes most of the start.
    'plugin.discovery': 'service_load',
    'offset.storage.file.filename': join(folder, 'offsets'),
    ...jsonFormat(),
    ...overrides,
  };
  await writeFile(
    configFile,
    Object.entries(settings).map(([name, value]) => `${name}=${value}\n`),
  );

  const start = async () => {
    const command = ['-cp', join(jars.connect, '*'), 'org.apache.kafka.connect.cli.ConnectStandalone', configFile];
    const started = startJvmServer(command, join(folder, 'connect.log'));
    await started.until('Kafka Connect', () => isAnswering(`${url}/health`));
    return started;
  };
  let server = await start();
  const until: Connect['until'] = (name, isDone) =>
    server.until(`the connector ${name}`, async () => (await isRunning(url, name)) && isDone());
  return {
    url,
    until,
    async add(name, config) {
      const request = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: JSON.stringify(config) };
      const response = await fetch(`${url}/connectors/${name}/config`, request);
      if (!response.ok) throw new Error(`Kafka Connect refused the connector ${name}: ${await response.text()}`);
      await until(name, () => Promise.resolve(true));
    },
    async storeOffsets(name) {
      const response = await fetch(`${url}/connectors/${name}/tasks/0/restart`, { method: 'POST' });
      if (!response.ok) throw new Error(`Kafka Connect did not restart ${name}: ${await response.text()}`);
      await until(name, () => Promise.resolve(true));
    },
    async crash() {
      await server.kill();
      server = await start();
    },
    stop: () => server.kill(),
  };
}

async function isRunning(url: string, name: string): Promise<boolean> {
  const { tasks: [task] = [] } = (await (await fetch(`${url}/connectors/${name}/status`)).json()) as Status;
  if (task?.state === 'FAILED') throw new Error(`The connector ${name} failed: ${task.trace}`);
  return task?.state === 'RUNNING';
}

/** Gives each plugin a folder, and so a class loader, of its own. Returns the folder above them. */
async function installPlugins({ debezium, avroConverter }: ConnectJars, folder: string): Promise<string> {
  const plugins = join(folder, 'plugins');
  await cp(debezium, join(plugins, 'debezium'), { recursive: true });
  if (avroConverter === undefined) return plugins;
  await cp(avroConverter, join(plugins, 'avro'), { recursive: true });
  // This converter is older than the manifests by which Connect finds plugins, so it is given one.
  const services = join(folder, 'META-INF', 'services');
  await mkdir(services, { recursive: true });
  await writeFile(join(services, 'org.apache.kafka.connect.storage.Converter'), AVRO_CONVERTER);
  await runTool('jar', ['-cf', join(plugins, 'avro', 'manifest.jar'), '-C', folder, 'META-INF']);
  return plugins;
}
