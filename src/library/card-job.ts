import { FieldNames, type ColumnMapping } from '../decode/field-names.js';
import { messageDecoder } from '../decode/message.js';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import type { TopicNames } from '../kafka/topic-layout.js';
import type { Logger } from '../logger.js';
import type { NamedJob } from './run-worker.js';

/** The card program between its topics. */
export function cardJob(
  prefix: string,
  topics: TopicNames,
  logger: Logger,
  columns?: readonly ColumnMapping[],
): NamedJob<CardEvent> {
  const names = new FieldNames(columns, (field) => logger.warn({ field }, 'Events have a field that is ignored'));
  const inputs = [
    { topic: topics.inputs.transfers!, decode: messageDecoder('transfer', names) },
    { topic: topics.inputs.balances!, decode: messageDecoder('balance', names) },
  ];
  return { program: cardProgram, prefix, topics, inputs };
}
