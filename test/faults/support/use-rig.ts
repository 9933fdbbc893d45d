import { afterAll, beforeEach, vi } from 'vitest';
import { Rig, type RigOptions } from './rig.js';

// Each of the rig's waits has its own limit, and fails with the workers' logs. A test is several of them in a row.
vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

/**
 * One rig for the tests of a group, each of which starts with so many workers and ends with the verifier's verdict.
 * Null leaves the workers to the tests. After a failure the next test gets a new rig.
 */
export function useRig(brokers: () => string, workers: number | null, options?: RigOptions) {
  let rig: Rig | undefined;
  afterAll(() => rig?.close());
  beforeEach(async ({ onTestFailed }) => {
    onTestFailed(async () => {
      await rig?.close();
      rig = undefined;
    });
    rig ??= await Rig.open(brokers(), options);
    if (workers !== null) await rig.resize(workers);
  });
  return async (fault: (rig: Rig) => Promise<unknown>) => {
    await fault(rig!);
    await rig!.verify();
  };
}
