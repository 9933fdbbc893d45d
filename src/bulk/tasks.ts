import { group } from './group.js';
import { intern } from './intern.js';
import { solve } from './solve.js';

/** The phases that threads share. Each takes a job, and works on the buckets that its thread claims. */
export const TASKS = { intern, group, solve };

export type TaskName = keyof typeof TASKS;
export type JobOf<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type ResultOf<Name extends TaskName> = ReturnType<(typeof TASKS)[Name]>;

export interface Task<Name extends TaskName> {
  readonly name: Name;
  readonly job: JobOf<Name>;
  /** One shared counter: how many buckets have been claimed. */
  readonly claims: Int32Array;
}

export function runTask<Name extends TaskName>({ name, job, claims }: Task<Name>): ResultOf<Name> {
  function* claimed(): Generator<number> {
    for (let next = Atomics.add(claims, 0, 1); next < job.buckets.length; next = Atomics.add(claims, 0, 1)) yield next;
  }
  const run = TASKS[name] as (job: JobOf<Name>, claimed: Iterable<number>) => ResultOf<Name>;
  return run(job, claimed());
}
