import type { ColumnMapping, FieldNames } from '../decode/field-names.js';
import { futureCheck } from '../decode/future.js';
import { messageDecoder, type MessageDecoder } from '../decode/message.js';
import { RegistryClient } from '../decode/schemas/registry-client.js';
import type { RegistrySettings } from '../decode/schemas/registry-settings.js';
import { Registry } from '../decode/schemas/registry.js';
import type { TopicKind } from '../decode/topic-kind.js';
import { watchForWrongSetting } from '../decode/wrong-setting.js';
import type { TopicNames } from '../kafka/topic-layout.js';
import type { Logger } from '../logger.js';

/** How the input topics are written, where their records cannot tell. */
export interface InputFormat {
  readonly columns?: readonly ColumnMapping[] | undefined;
  readonly rows?: boolean | undefined;
  readonly schemaRegistry?: RegistrySettings | undefined;
  readonly futureMarginDays?: number | undefined;
}

/** The card job's input topics, each with its decoder. One topic may hold both kinds of event. */
export function inputDecoders(
  topics: TopicNames,
  names: FieldNames,
  { rows, schemaRegistry, futureMarginDays }: InputFormat,
  logger: Logger,
): { readonly topic: string; readonly decode: MessageDecoder }[] {
  const warnOfOutage = (cause: string): void => logger.warn({ cause }, 'Waiting for the schema registry');
  const registry = schemaRegistry && new Registry(new RegistryClient(schemaRegistry, warnOfOutage));
  const checkFuture = futureCheck(futureMarginDays);
  const checkingTimes =
    (decode: MessageDecoder): MessageDecoder =>
    (message) => {
      const events = decode(message);
      if (Array.isArray(events)) return events.map((event) => checkFuture(event, message.timestampMs));
      return events && checkFuture(events, message.timestampMs);
    };
  const input = (topic: string, kind: TopicKind): { topic: string; decode: MessageDecoder } => ({
    topic,
    decode: watchForWrongSetting(checkingTimes(messageDecoder(kind, names, { rows, registry })), ({ code, message }) =>
      logger.warn(
        { topic, code },
        `Almost all records of ${topic} are dead letters of one cause, so a setting is probably wrong. ${message}`,
      ),
    ),
  });
  const [transfers, balances] = [topics.inputs.transfers!, topics.inputs.balances!];
  if (transfers === balances) return [input(transfers, 'both')];
  return [input(transfers, 'transfer'), input(balances, 'balance')];
}
