import type { Command } from 'commander';
import { messagesOf } from '../../decode/message.js';
import type { CardEvent } from '../../cards/event.js';
import { counted } from '../../counted.js';
import { Rejection } from '../../errors.js';
import type { EventFiles } from '../../files/events/read-events.js';
import { deadLetterOf } from '../../files/read/read-files.js';
import { checkApart } from '../../files/write/output.js';
import { Publisher, type KeyedRecord } from '../../kafka/publisher.js';
import type { TopicNames } from '../../kafka/topic-layout.js';
import type { Logger } from '../../logger.js';
import { addEventFileOptions, openEventFiles, type EventFileFlags } from '../options/file.js';
import { withKafka } from '../../library/with-kafka.js';
import { addKafkaOptions, connectionFrom, topicNamesFrom, type KafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf } from '../options/common.js';
import { ProgressLine } from '../output/progress.js';
import { Rejections } from '../output/rejections.js';
import { isPlain, tell } from '../output/terminal.js';

type Flags = EventFileFlags & KafkaOptions;

interface Ends {
  readonly inputs: TopicNames['inputs'];
  readonly publisher: Publisher;
  readonly rejections: Rejections;
  readonly logger: Logger;
}

export function define(command: Command): void {
  command.description('Sends files of transfers and balances to the input topics. It reads them as "load" does.');
  addKafkaOptions(addEventFileOptions(command)).action((files: string[], flags: Flags) =>
    publish(files, flags, loggerOf(command)),
  );
  addExamples(command, 'cardgraph publish transfers.csv balances.csv --brokers localhost:9092');
}

async function publish(files: string[], flags: Flags, logger: Logger): Promise<void> {
  const { inputs } = topicNamesFrom(flags);
  await checkApart(files, [flags.deadLetters]);
  const opened = await openEventFiles(files, flags, logger);
  await withKafka(connectionFrom(flags, logger), async (kafka) => {
    const publisher = await Publisher.open(kafka, Object.values(inputs));
    await Rejections.during(logger, flags.deadLetters, async (rejections) => {
      const events = await send(opened, flags, { inputs, publisher, rejections, logger });
      const topics = Object.values(inputs).join(' and ');
      if (isPlain(logger)) logger.info(`Published ${counted(events, 'event')} to ${topics}.`);
      else logger.info({ events }, `Published to ${topics}`);
    });
    tell(logger, 'They take effect as "cardgraph serve" reads them.');
  });
}

/** Sends each chunk as it is read, so that a slow pipe is not held back. Gives the number of events. */
async function send(files: EventFiles, flags: Flags, { inputs, publisher, rejections, logger }: Ends): Promise<number> {
  const progress = new ProgressLine('events');
  // The topics get numbers in any case, since their readers make the tokens.
  const chunks = flags.tokenKeyFile === undefined ? files.rows() : files.untokenisedRows();
  let events = 0;
  try {
    for await (const rows of chunks) {
      const records = rows.flatMap(({ event }) => (event instanceof Rejection ? [] : recordsOf(event, inputs)));
      await publisher.send(records);
      await rejections.add(rows.flatMap((row) => (row.event instanceof Rejection ? deadLetterOf(row, row.event) : [])));
      events += records.length;
      progress.add(records.length, files.shareRead());
    }
    return events;
  } catch (error) {
    if (events > 0) logger.warn({ events }, 'Stopped part of the way. At least this many events are in the topics');
    throw error;
  } finally {
    progress.clear();
  }
}

function recordsOf(event: CardEvent, inputs: TopicNames['inputs']): KeyedRecord[] {
  const { transfer, balance } = messagesOf(event);
  const records: KeyedRecord[] = [];
  if (transfer !== undefined) records.push({ topic: inputs.transfers!, key: event.card, value: transfer });
  if (balance !== undefined) records.push({ topic: inputs.balances!, key: event.card, value: balance });
  return records;
}
