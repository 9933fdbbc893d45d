import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { CardgraphError } from '../errors.js';
import { sharedIntegers } from './shared-integers.js';
import { runTask, type JobOf, type ResultOf, type Task, type TaskName } from './tasks.js';

const REPORT_INTERVAL_MS = 100;

/** Runs a phase on new threads, whose memory is freed when it ends, or with none on this one. Gives each one's result. */
export async function runOnThreads<Name extends TaskName>(
  threads: number,
  name: Name,
  job: JobOf<Name>,
  report: (share: number) => void,
): Promise<ResultOf<Name>[]> {
  const task: Task<Name> = { name, job, claims: sharedIntegers(1) };
  report(0);
  if (threads === 0) return [runTask(task)];
  const main = new URL('./thread-main.js', import.meta.url);
  const workers = Array.from({ length: threads }, () => new Worker(main, { workerData: task }));
  const shareDone = (): number => Math.max(0, Atomics.load(task.claims, 0) - threads) / job.buckets.length;
  const reporter = setInterval(() => report(shareDone()), REPORT_INTERVAL_MS);
  try {
    return await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0] as ResultOf<Name>));
  } catch (error) {
    throw explained(error as NodeJS.ErrnoException);
  } finally {
    clearInterval(reporter);
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

/** An error loses its class on its way from a thread. */
function explained(cause: NodeJS.ErrnoException): Error {
  if (cause.name === 'CardgraphError') return new CardgraphError(cause.code!, cause.message, { cause });
  if (cause.code !== 'ERR_WORKER_OUT_OF_MEMORY' && !/^Map maximum size/.test(cause.message)) return cause;
  return new CardgraphError(
    'account_too_large',
    'Transfers, retracted ones included, join too many cards to solve at once. Check that no placeholder joins unrelated ' +
      'cards, or allow a kilobyte for each, up to 16 million, as in NODE_OPTIONS=--max-old-space-size=8192.',
    { cause },
  );
}
