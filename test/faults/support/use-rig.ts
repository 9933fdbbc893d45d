import { afterAll, beforeEach } from 'vitest';
import { Rig } from './rig.js';

/**
 * One rig for the tests of a group, each of which starts with so many workers and ends with the verifier's verdict.
 * After a failure the next test gets a new rig.
 */
export function useRig(brokers: () => string, workers: number) {
  let rig: Rig | undefined;
  afterAll(() => rig?.close());
  beforeEach(async ({ onTestFailed }) => {
    onTestFailed(async () => {
      await rig?.close();
      rig = undefined;
    });
    rig ??= await Rig.open(brokers());
    await rig.resize(workers);
  });
  return async (fault: (rig: Rig) => Promise<unknown>) => {
    await fault(rig!);
    await rig!.verify();
  };
}
