import { onTestFinished } from 'vitest';
import { startJvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { unpack } from './fixtures.js';

/**
 * Starts a broker on the data folder of the one that a release worked with. Sending the records to another broker would
 * not do: the changelog, the stores and the vault hold that cluster's offsets and topic ids.
 */
export async function restoreKafka(version: string) {
  const cluster = await startJvmCluster({ dataFolder: unpack(version, 'kafka') });
  onTestFinished(() => cluster.stop());
  return cluster.brokers;
}
