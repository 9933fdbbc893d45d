import { startJvmCluster, type JvmOptions } from './jvm-cluster.js';

export interface Broker {
  /** The value for `--brokers`. */
  readonly brokers: string;
  /** Stops and deletes what `startBroker` started, which is nothing for a broker that was named. */
  stop(): Promise<void>;
}

/** A real broker: the one that CARDGRAPH_BROKERS names, else a container if Docker answers, else one on the JVM. */
export async function startBroker(options: Pick<JvmOptions, 'fullSpeed'> = {}): Promise<Broker> {
  const named = process.env.CARDGRAPH_BROKERS;
  if (named) return { brokers: named, stop: () => Promise.resolve() };
  const { hasLocalDocker, startContainer } = await import('./container.js');
  return (await hasLocalDocker()) ? startContainer() : startJvmCluster(options);
}
