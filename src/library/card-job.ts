import { FieldNames, type ColumnMapping } from '../decode/field-names.js';
import { messageDecoder } from '../decode/message.js';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import type { TopicNames } from '../kafka/topic-layout.js';
import type { Logger } from '../logger.js';
import type { NamedJob } from './run-worker.js';
import type { TokenKey } from '../decode/tokens/token-key.js';
import { tokeniser } from '../decode/tokens/tokenise.js';
import { tokenisingDecoder } from '../decode/tokens/topic-decoder.js';
import { WITHHELD, withholdInput } from '../mask.js';

/** The card program between its topics. */
export function cardJob(
  prefix: string,
  topics: TopicNames,
  logger: Logger,
  columns?: readonly ColumnMapping[],
  key: TokenKey | null = null,
): NamedJob<CardEvent> {
  // With a key, the decoders' warnings neither quote the input nor name its fields.
  if (key !== null) logger = logger.child({}, { serializers: { msg: withholdInput, field: () => WITHHELD } });
  const names = new FieldNames(columns, (field) => logger.warn({ field }, 'Events have a field that is ignored'));
  const decoders = [
    { topic: topics.inputs.transfers!, decode: messageDecoder('transfer', names) },
    { topic: topics.inputs.balances!, decode: messageDecoder('balance', names) },
  ];
  const tokenise = tokeniser(key, (message) => logger.warn(message));
  const inputs = decoders.map(({ topic, decode }) => ({
    topic,
    decode: tokenisingDecoder(decode, tokenise, key),
    isSecret: key !== null,
  }));
  return { program: cardProgram, prefix, topics, inputs, keyFingerprint: key?.fingerprint };
}
