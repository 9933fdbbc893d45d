/** A follower's write sets on the exchange, where they outlive it. They travel in parts, so that none is whole in memory. */
import { CardgraphError } from '../../errors.js';
import { Scratch, SHARE } from '../../pregel/spill/scratch.js';
import type { Attempt } from '../context.js';
import { REBUILD_ADVICE } from '../errors.js';
import { frameRecords, Inbox } from '../exchange/frames.js';
import { OffsetOutOfRange, type Appender, type NewRecord, type Position, type TopicPartition } from '../ports.js';
import { nameOf } from '../positions.js';
import { readRange } from '../read-range.js';
import type { Decision, LoggedWriteSet } from './changelog.js';
import { decodeWriteSet, encodeWriteSet, partsOf, RecordSpool, writeSetLabel, type WriteSet } from './write-set.js';
import type { Writer } from './writer.js';

const MAX_PART_BYTES = 4 * 2 ** 20;

/** Appends the write sets to a partition of the exchange, and says where each lies. Small ones share an append. */
export async function logWriteSets(
  { assignment, layout, monitor, settings }: Attempt,
  epoch: number,
  writeSets: readonly WriteSet[],
  place: TopicPartition,
  append: Appender['append'],
): Promise<LoggedWriteSet[]> {
  const partBytes = Math.min(MAX_PART_BYTES, SHARE.records * settings.epochBytes);
  const logged = new Map<number, LoggedWriteSet>();
  const waiting: { readonly partition: number; readonly records: NewRecord[] }[] = [];
  let waitingBytes = 0;
  const flush = async (): Promise<void> => {
    const offsets = await append(waiting.map(({ records }) => ({ ...place, records })));
    waiting.splice(0).forEach(({ partition }, at) => {
      const { start = offsets[at]![0]!, parts = 0 } = logged.get(partition) ?? {};
      logged.set(partition, {
        partition,
        log: place.partition,
        start,
        end: offsets[at]!.at(-1)! + 1,
        parts: parts + 1,
      });
    });
    waitingBytes = 0;
  };
  for (const writeSet of writeSets) {
    const { partition } = writeSet;
    let number = 0;
    for (const part of partsOf(writeSet, partBytes)) {
      const [label, body] = [writeSetLabel(epoch, partition, number++), encodeWriteSet(part)];
      monitor.sent.writeSetBytes += body.length;
      waiting.push({ partition, records: frameRecords(assignment.attempt, label, body, layout.chunkBytes) });
      if ((waitingBytes += body.length) >= partBytes) await flush();
    }
  }
  await flush();
  return [...logged.values()];
}

/** Reads the decision's write sets back, and commits them in one transaction. Returns the changelog's new ends. */
export async function commitLogged(
  attempt: Attempt,
  writer: Writer,
  epoch: number,
  decision: Decision,
): Promise<Position[]> {
  const scratch = new Scratch(attempt.store.directory, attempt.settings.epochBytes);
  const share = SHARE.records / attempt.layout.topics.size / decision.writeSets.length;
  try {
    const writeSets: WriteSet[] = [];
    for (const logged of decision.writeSets) {
      const { partition } = logged;
      attempt.logger.info({ epoch, partition }, 'Finishing an epoch that was decided and not committed here');
      const writes = new Map<string, TopicPartition & { readonly records: RecordSpool }>();
      const positions: Position[] = [];
      for await (const part of readParts(attempt, epoch, decision, logged)) {
        positions.push(...part.positions);
        for (const to of part.writes) {
          const write = writes.get(nameOf(to)) ?? { ...to, records: new RecordSpool(scratch, share) };
          writes.set(nameOf(to), write);
          for (const record of to.records) write.records.add(record);
        }
      }
      writeSets.push({ partition, positions, writes: [...writes.values()] });
    }
    return await writer.commit(writeSets);
  } finally {
    scratch.close();
  }
}

async function* readParts(
  attempt: Attempt,
  epoch: number,
  decision: Decision,
  { partition, log, start, end, parts = 1 }: LoggedWriteSet,
): AsyncGenerator<WriteSet> {
  const topic = attempt.job.topics.exchange;
  const at = (offset: number): Position[] => [{ topic, partition: log, offset }];
  const inbox = new Inbox(decision.attempt);
  let part = 0;
  try {
    for await (const fetches of readRange(attempt, at(start), at(end))) {
      for (const { records } of fetches) for (const record of records) inbox.add(record);
      for (; inbox.has(writeSetLabel(epoch, partition, part)); part++)
        yield decodeWriteSet(inbox.take(writeSetLabel(epoch, partition, part))!);
    }
  } catch (error) {
    if (!(error instanceof OffsetOutOfRange)) throw error;
  }
  if (part === parts) return;
  throw new CardgraphError(
    'exchange_lost',
    `Epoch ${epoch} cannot be finished: the writes of partition ${partition} were deleted from ${topic}. ${REBUILD_ADVICE}`,
  );
}
