import { GenericContainer, getContainerRuntimeClient, Wait } from 'testcontainers';
import { brokerSettings, freePorts, LOOPBACK } from './settings.js';

const IMAGE = 'apache/kafka:4.1.0';
const CLIENT_PORT = 9092;

/** Testcontainers publishes ports on every interface, and has no setting for that. */
export class LoopbackContainer extends GenericContainer {
  withLoopbackPort(container: number, host: number): this {
    this.withExposedPorts({ container, host });
    this.hostConfig.PortBindings = { [`${container}/tcp`]: [{ HostIp: LOOPBACK, HostPort: String(host) }] };
    return this;
  }
}

/** Whether a Docker engine answers on this machine. A remote one could not publish to our loopback. */
export async function hasLocalDocker(): Promise<boolean> {
  try {
    const { info } = await getContainerRuntimeClient();
    return ['localhost', LOOPBACK].includes(info.containerRuntime.host);
  } catch {
    return false;
  }
}

export async function startContainer(): Promise<{ brokers: string; stop(): Promise<void> }> {
  const [port] = (await freePorts(1)) as [number];
  const properties = {
    ...brokerSettings(1),
    'node.id': 0,
    listeners: `CLIENT://:${CLIENT_PORT},INTERNAL://localhost:9093,CONTROLLER://localhost:9094`,
    'advertised.listeners': `CLIENT://${LOOPBACK}:${port},INTERNAL://localhost:9093`,
    'listener.security.protocol.map': 'CLIENT:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'inter.broker.listener.name': 'INTERNAL',
    'controller.quorum.voters': '0@localhost:9094',
  };
  const variables = Object.entries(properties).map(([name, value]): [string, string] => [
    `KAFKA_${name.toUpperCase().replaceAll('.', '_')}`,
    String(value),
  ]);
  const container = await new LoopbackContainer(IMAGE)
    .withLoopbackPort(CLIENT_PORT, port)
    .withEnvironment(Object.fromEntries(variables))
    .withWaitStrategy(Wait.forLogMessage('Kafka Server started'))
    .withStartupTimeout(180_000)
    .start();
  return { brokers: `${LOOPBACK}:${port}`, stop: async () => void (await container.stop()) };
}
