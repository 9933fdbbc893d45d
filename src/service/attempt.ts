import { CardgraphError } from '../errors.js';
import type { Attempt } from './context.js';
import { runEpochs } from './epochs.js';
import { actionFor } from './errors.js';
import { Exchange, LEADER } from './exchange/exchange.js';
import { storedPositions } from './input/lost-input.js';
import { positionAt, Positions } from './positions.js';
import { recover } from './restore/recovery.js';
import { Trimmer } from './exchange/trimmer.js';
import { Writer } from './commit/writer.js';

/** Runs one attempt: fence, restore, then process epochs. It resolves only when the worker is to stop. */
export async function runAttempt(attempt: Attempt): Promise<void> {
  const writer = await Writer.fence(attempt);
  await writer.prove();
  try {
    await recoverAndRun(attempt, writer);
  } catch (error) {
    // A replaced worker may miss records that its successor deleted. So only a member's error is fatal.
    if (error instanceof CardgraphError && actionFor(error) === 'stop') await writer.prove();
    throw error;
  }
}

async function recoverAndRun(attempt: Attempt, writer: Writer): Promise<void> {
  const { kafka, job, self, partitions, monitor, logger, store } = attempt;
  const leftovers = await kafka.admin.logRanges(job.topics.exchange);
  const logStarts = leftovers.map((range) => positionAt(range, range.logStart));
  const exchange = new Exchange(attempt, logStarts);
  await exchange.barrier('announce', partitions);

  monitor.enter('restoring');
  const recovered = await recover(attempt, writer, exchange);
  const own = [...storedPositions(recovered.checkpoints)];
  const committed = new Positions([...own, ...(await exchange.barrier('ready', own)).flat()]);

  const trimmer = new Trimmer(attempt);
  if (self === LEADER) {
    const used = leftovers.filter(({ logStart, highWatermark }) => logStart < highWatermark);
    trimmer.add(used.map((range) => positionAt(range, range.highWatermark)));
  }

  monitor.enter('running', store);
  logger.info({ epoch: recovered.epoch, partitions, workers: attempt.assignment.workers.length }, 'Running');
  attempt.startStandbys();
  await runEpochs(attempt, { ...recovered, writer, exchange, trimmer, committed });
  await trimmer.flush();
}
