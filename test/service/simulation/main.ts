// `npm run simulate`: runs many seeded schedules, with one range of seeds for each process.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { Schedule } from './schedule.js';

const REPORT_EVERY = 5000;

function count(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const { from, schedules, processes } = new Command('npm run simulate --')
  .option('--schedules <n>', 'how many to run', count, 100_000)
  .option('--from <seed>', 'the first seed', count, 1)
  .option('--processes <n>', 'how many share them', count, availableParallelism())
  .parse()
  .opts();

/** Prints each failure and goes on, so that one run finds them all. Says whether there was none. */
async function runHere() {
  // Stacks are slow to take. SIMULATION_SEED replays a failure with them.
  Error.stackTraceLimit = 0;
  let failures = 0;
  for (let done = 1; done <= schedules; done++) {
    const seed = from + done - 1;
    await new Schedule(seed).run().catch((error) => (failures++, console.error(error.message)));
    if (done % REPORT_EVERY === 0 || done === schedules) console.log(`Seeds ${from} to ${seed}: ${failures} failed`);
  }
  return failures === 0;
}

async function runInProcesses() {
  const length = Math.ceil(schedules / processes);
  const exits = [];
  for (let start = 0; start < schedules; start += length) {
    const range = ['--from', from + start, '--schedules', Math.min(length, schedules - start), '--processes', 1];
    exits.push(once(fork(process.argv[1], range.map(String)), 'exit'));
  }
  const isSound = (await Promise.all(exits)).every(([code]) => code === 0);
  console.log(isSound ? `All ${schedules} schedules lost and repeated nothing` : 'Some schedules failed');
  return isSound;
}

// A schedule that waits for something that never comes lets the process end, and must not count as passed.
process.exitCode = 1;
if (await (processes === 1 ? runHere() : runInProcesses())) process.exitCode = 0;
