import type { TestProject } from 'vitest/node';
import { startBroker } from '../../deploy/local-broker/index.js';

declare module 'vitest' {
  interface ProvidedContext {
    brokers: string;
  }
}

/** Vitest runs this once, and only if a `*.broker.test.ts` file is among those to run. */
export default async function setup(project: TestProject) {
  const broker = await startBroker();
  project.provide('brokers', broker.brokers);
  return () => broker.stop();
}
