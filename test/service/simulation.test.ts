// SIMULATION_SEED=n runs one schedule again. `npm run simulate` runs many more.
import { afterEach, expect, test, vi } from 'vitest';
import { Inbox } from '../../src/service/exchange/frames.js';
import { SimulatedPorts } from './simulation/ports.js';
import { FAULTS, Schedule } from './simulation/schedule.js';

const { SIMULATION_SEED } = process.env;
const seeds = Array.from({ length: 500 }, (_, at) => at + 1);

async function runAll(chosen: number[]) {
  const seen = new Set();
  for (const seed of chosen) {
    const schedule = new Schedule(seed);
    await schedule.run();
    for (const item of schedule.seen) seen.add(item);
  }
  return [...seen];
}

afterEach(() => void vi.restoreAllMocks());

test('every schedule finishes with nothing lost or repeated', { timeout: 600 * seeds.length }, async () => {
  if (SIMULATION_SEED) return void (await runAll([Number(SIMULATION_SEED)]));
  expect(await runAll(seeds)).toEqual(
    expect.arrayContaining([
      ...FAULTS,
      'Finishing an epoch that was decided and not committed here',
      'Waiting as a spare: there are more workers than partitions',
      'Warming up before taking partitions',
      'The standby copies have caught up',
      'The disk is full. The service resumes once there is room',
    ]),
  );
});

test('a seed gives the same schedule again', async () => {
  const [first, second] = [new Schedule(15), new Schedule(15)];
  await first.run();
  await second.run();
  expect(first.world.trace.length).toBeGreaterThan(5);
  expect(second.world.trace).toEqual(first.world.trace);
});

test('without the attempt check, a schedule fails', async () => {
  const { add } = Inbox.prototype;
  vi.spyOn(Inbox.prototype, 'add').mockImplementation(function (record) {
    const [, ...label] = JSON.parse(String(record.key));
    add.call(this, { ...record, key: Buffer.from(JSON.stringify([this.attempt, ...label])) });
  });
  await expect(runAll(seeds)).rejects.toThrow(/^SIMULATION_SEED=\d+ fails/);
});

test('with only a heartbeat as proof of membership, a worker that was replaced writes', async () => {
  vi.spyOn(SimulatedPorts.prototype, 'sendOffsets').mockResolvedValue();
  await expect(runAll(seeds)).rejects.toThrow(/^SIMULATION_SEED=\d+ fails: w\d+ wrote after it was replaced/);
});
