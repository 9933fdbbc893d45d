import type { CardRecord } from '../../cards/records.js';
import { erasureRecord, type Erasure } from '../../decode/tokens/erasure-record.js';
import { looksLikeToken } from '../../decode/tokens/token-key.js';
import { CardgraphError } from '../../errors.js';
import { withKafka } from '../../library/with-kafka.js';
import { partitionOf } from '../../pregel/partition.js';
import type { ReadContext } from '../../service/context.js';
import type { ServedJob } from '../../service/job.js';
import { describeAll } from '../../service/layout.js';
import type { LogRange, ReadRecord } from '../../service/ports.js';
import { logRangesOf, positionAt, Positions } from '../../service/positions.js';
import { readRange, withReadContext } from '../../service/read-range.js';
import { readLastProgress } from '../../service/backfill/state.js';
import { checkHeaderKey, readHeader } from '../../service/restore/header.js';
import { connectionFrom, type KafkaOptions } from '../options/kafka.js';
import { jobFrom } from '../options/stream.js';
import type { TokenKeyFlags } from '../options/token-key.js';
import type { EraseRequest } from './request.js';

/** By the id that the card has in the results. */
type Erasures = Map<string, Erasure>;

/** Sends erasures to the input topics. The service applies them like any event, now or when it next runs. */
export function eraseThroughTopics(request: EraseRequest, flags: KafkaOptions & TokenKeyFlags): Promise<void> {
  const { logger } = request;
  const job = jobFrom(flags, logger);
  return withKafka(connectionFrom(flags, logger), (kafka) =>
    withReadContext(kafka, async (context) => {
      await checkPrefix(context, job);
      const committed = await committedPositions(context, job);
      const ranges = await logRangesOf(kafka.admin, job.inputs);
      const unread = ranges.filter((range) => committed.offsetOf(range) < range.highWatermark);
      const erasures = erasuresOf(request);
      if (request.wholeAccount) {
        if (unread.length > 0)
          logger.warn('The service has input still to read, so accounts are as it last published them');
        await addAccounts(context, job.topics.outputs.card!, request, erasures);
      }
      await request.audit([...erasures.keys()]);
      const transfers = ranges.filter(({ topic }) => topic === job.inputs[0]!.topic);
      await send(context, [...erasures.values()], transfers, unread);
      logger.info({ cards: erasures.size }, 'Sent the erasures. They take effect as the service reads them');
    }),
  );
}

/** An erasure under the wrong key, or on a topic that nobody reads, would seem to succeed. */
async function checkPrefix(context: ReadContext, job: ServedJob): Promise<void> {
  const { changelog, outputs } = job.topics;
  const inputs = job.inputs.map(({ topic }) => topic);
  await describeAll(context.kafka.admin, [changelog, outputs.card!]);
  const header = await readHeader(context, job);
  checkHeaderKey(job, header);
  if (header !== null && header.inputs.join() !== inputs.join()) {
    const message = `The graph in ${changelog} is fed by ${header.inputs.join(' and ')}. Name those topics.`;
    throw new CardgraphError('changelog_mismatch', message);
  }
  await describeAll(context.kafka.admin, inputs);
}

async function committedPositions(context: ReadContext, job: ServedJob): Promise<Positions> {
  const positions = new Positions();
  for (const { partition, stableEnd } of await context.kafka.admin.logRanges(job.topics.changelog)) {
    positions.setAll((await readLastProgress(context, job, stableEnd, partition))?.positions ?? []);
  }
  return positions;
}

/** A card is sent as its number, which outlasts a change of key. A text in the form of a token is sent as both. */
function erasuresOf({ cards, key }: EraseRequest): Erasures {
  const erasures: Erasures = new Map();
  for (const card of cards) {
    if (key !== null && looksLikeToken(card) && !erasures.has(card))
      erasures.set(card, { card, keyFingerprint: key.fingerprint });
    erasures.set(key?.tokenOf(card) ?? card, { card });
  }
  return erasures;
}

/** Adds the other cards of the accounts. It reads the card records twice, and so holds only those that it is after. */
async function addAccounts(
  context: ReadContext,
  topic: string,
  request: EraseRequest,
  erasures: Erasures,
): Promise<void> {
  const ranges = await context.kafka.admin.logRanges(topic);
  const accountsWhere = async (
    isWanted: (id: string, account: () => string) => boolean,
  ): Promise<Map<string, string>> => {
    const accounts = new Map<string, string>();
    for await (const records of recordsIn(context, ranges)) {
      for (const { key, value } of records) {
        const id = String(key);
        const account = (): string => (JSON.parse(String(value)) as CardRecord).account;
        if (value !== null && isWanted(id, account)) accounts.set(id, account());
        else accounts.delete(id);
      }
    }
    return accounts;
  };
  const named = await accountsWhere((id) => erasures.has(id));
  const missing = request.cards.length - named.size;
  if (missing > 0)
    request.logger.warn({ cards: missing }, 'Some cards have no published account, and are erased alone');
  const accounts = new Set(named.values());
  for (const card of (await accountsWhere((_, account) => accounts.has(account()))).keys()) {
    if (!erasures.has(card)) erasures.set(card, { card, keyFingerprint: request.key?.fingerprint });
  }
}

async function* recordsIn(context: ReadContext, ranges: readonly LogRange[]): AsyncGenerator<readonly ReadRecord[]> {
  const from = ranges.map((range) => positionAt(range, range.logStart));
  // Up to the high watermarks, since a transaction that is being committed may hide earlier ones.
  const to = ranges.map((range) => positionAt(range, range.highWatermark));
  for await (const fetches of readRange(context, from, to)) for (const { records } of fetches) yield records;
}

/**
 * Sends each erasure to its card's partition of the transfers, and a copy to each partition that has unread events. Any of
 * those might name the card, and would bring it back if it were read after the last erasure.
 */
async function send(
  { kafka }: ReadContext,
  erasures: readonly Erasure[],
  transfers: readonly LogRange[],
  unread: readonly LogRange[],
): Promise<void> {
  const records = erasures.map((erasure) => ({ key: erasure.card, value: erasureRecord(erasure) }));
  const writes = [...new Set([...transfers, ...unread])].map((range) => ({
    topic: range.topic,
    partition: range.partition,
    records: unread.includes(range)
      ? records
      : records.filter(({ key }) => partitionOf(key, transfers.length) === range.partition),
  }));
  await kafka.openAppender().append(writes.filter((write) => write.records.length > 0));
}
