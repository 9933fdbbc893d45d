import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { kafkaClassPath, QUICK_JVM } from './jars.js';
import { JvmNode } from './jvm-node.js';
import { secureListeners, type Credentials, type TrustedIssuer } from './secure-listeners.js';
import { brokerSettings, freePorts, LOOPBACK, type Properties } from './settings.js';

const PROTOCOLS = { PLAINTEXT: 'PLAINTEXT', CONTROLLER: 'PLAINTEXT', SASL: 'SASL_SSL', MTLS: 'SSL' };

type Listener = keyof typeof PROTOCOLS;
type Addresses = Record<Listener, string>;

export interface JvmOptions {
  /** Default 1. With three, topics have three replicas. */
  readonly nodes?: number;
  /** Adds listeners for SASL over TLS and for mutual TLS. Needs `openssl`. */
  readonly secure?: boolean;
  /** With `secure`: the SASL listener also takes this issuer's access tokens. */
  readonly issuer?: TrustedIssuer;
  /** For benchmarks: the optimising compiler and a larger heap, at the cost of a slower start. */
  readonly fullSpeed?: boolean;
  /** For one node: a folder for its data that `stop` leaves alone. A cluster that is already there is started again. */
  readonly dataFolder?: string;
  /** Broker settings in place of the usual ones. */
  readonly properties?: Properties;
}

export interface JvmCluster {
  readonly brokers: string;
  readonly nodes: readonly JvmNode[];
  readonly secure?: Credentials & { readonly saslBrokers: string; readonly mutualTlsBrokers: string };
  /** Kills the nodes and deletes their data. */
  stop(): Promise<void>;
}

/** Apache Kafka in KRaft mode on the local JVM, on free loopback ports, with its data in a temporary folder. */
export async function startJvmCluster(options: JvmOptions = {}): Promise<JvmCluster> {
  await kafkaClassPath();
  const folder = await mkdtemp(join(tmpdir(), 'cardgraph-kafka-'));
  const addresses = await freeAddresses(options.nodes ?? 1);
  const jvmOptions = options.fullSpeed ? ['-Xms1g', '-Xmx1g'] : [...QUICK_JVM, '-Xms256m', '-Xmx512m'];
  if (options.issuer) jvmOptions.push(`-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${options.issuer.keysUrl}`);
  const nodes = addresses.map(
    (own, id) => new JvmNode(id, own.PLAINTEXT, join(folder, `node-${id}`), jvmOptions, options.dataFolder),
  );
  const list = (listener: Listener): string => addresses.map((own) => own[listener]).join(',');
  const stop = async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node.stop('SIGKILL')));
    await rm(folder, { recursive: true, force: true });
  };
  try {
    const setup = options.secure ? await secureListeners(folder, options.issuer) : undefined;
    const clusterId = randomBytes(16).toString('base64url');
    const propertiesOf = (id: number): Properties => ({
      ...brokerSettings(nodes.length),
      ...networkSettings(addresses, id, setup ? ['PLAINTEXT', 'SASL', 'MTLS'] : ['PLAINTEXT']),
      ...setup?.properties,
      ...options.properties,
    });
    await Promise.all(nodes.map((node) => node.format(clusterId, propertiesOf(node.id), setup?.formatArguments ?? [])));
    await Promise.all(nodes.map((node) => node.start()));
    const secure = setup && { ...setup.credentials, saslBrokers: list('SASL'), mutualTlsBrokers: list('MTLS') };
    return { brokers: list('PLAINTEXT'), nodes, secure, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function freeAddresses(nodes: number): Promise<Addresses[]> {
  const ports = await freePorts(nodes * Object.keys(PROTOCOLS).length);
  const next = (): string => `${LOOPBACK}:${ports.pop()}`;
  return Array.from({ length: nodes }, () => ({ PLAINTEXT: next(), CONTROLLER: next(), SASL: next(), MTLS: next() }));
}

function networkSettings(addresses: readonly Addresses[], id: number, forClients: readonly Listener[]): Properties {
  const urls = (listeners: readonly Listener[]): string =>
    listeners.map((listener) => `${listener}://${addresses[id]![listener]}`).join(',');
  return {
    listeners: urls([...forClients, 'CONTROLLER']),
    'advertised.listeners': urls(forClients),
    'listener.security.protocol.map': Object.entries(PROTOCOLS)
      .map((pair) => pair.join(':'))
      .join(','),
    'controller.quorum.voters': addresses.map((own, voter) => `${voter}@${own.CONTROLLER}`).join(','),
  };
}
