import { FieldNames } from '../decode/field-names.js';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import { accountSizeIn } from '../cards/records.js';
import type { TopicNames } from '../kafka/topic-layout.js';
import type { Logger } from '../logger.js';
import { LargeAccounts } from '../pipeline/large-accounts.js';
import { inputDecoders, type InputFormat } from './input-decoders.js';
import type { NamedJob } from './run-worker.js';
import type { TokenKey } from '../decode/tokens/token-key.js';
import { warningsTo } from '../decode/tokens/real-numbers.js';
import { tokeniser } from '../decode/tokens/tokenise.js';
import { tokenisingDecoder } from '../decode/tokens/topic-decoder.js';
import { WITHHELD, withholdInput } from '../mask.js';

/** The card program between its topics. */
export function cardJob(
  prefix: string,
  topics: TopicNames,
  logger: Logger,
  format: InputFormat = {},
  key: TokenKey | null = null,
): NamedJob<CardEvent> {
  // With a key, the decoders' warnings neither quote the input nor name its fields.
  if (key !== null) logger = logger.child({}, { serializers: { msg: withholdInput, field: () => WITHHELD } });
  const names = new FieldNames(format.columns, (field) => {
    // The flattening transform's mark is no event's field, but on a topic it is read.
    if (field !== '__deleted') logger.warn({ field }, 'Events have a field that is ignored');
  });
  const decoders = inputDecoders(topics, names, format, logger);
  const tokenise = tokeniser(key, warningsTo(logger));
  const inputs = decoders.map(({ topic, decode }) => ({
    topic,
    decode: tokenisingDecoder(decode, tokenise, key),
    isSecret: key !== null,
  }));
  const largeAccounts = new LargeAccounts(accountSizeIn, logger);
  return { program: cardProgram, prefix, topics, inputs, largeAccounts, keyFingerprint: key?.fingerprint };
}
