import { messageOf } from '../errors.js';
import { KafkaError, type KafkaErrorCode } from '../service/ports.js';
import { errorCodes, type Outcome } from './kafkajs.js';

const NEWER_THAN_KAFKAJS = [
  { code: 89, type: 'THROTTLING_QUOTA_EXCEEDED', retriable: true, message: 'A quota is exceeded' },
  { code: 90, type: 'PRODUCER_FENCED', retriable: false, message: 'A newer producer has this transactional id' },
  { code: 100, type: 'UNKNOWN_TOPIC_ID', retriable: true, message: 'This server does not host this topic id' },
  { code: 103, type: 'INCONSISTENT_TOPIC_ID', retriable: true, message: "The log's topic id is another" },
  {
    code: 106,
    type: 'FETCH_SESSION_TOPIC_ID_ERROR',
    retriable: true,
    message: 'The fetch session has other topic ids',
  },
  { code: 120, type: 'TRANSACTION_ABORTABLE', retriable: false, message: 'The transaction must be aborted' },
];

/** Kafka does not mark these as retriable, but a broker that is starting, stopping or failing gives them. */
const ALSO_RETRIABLE = ['UNKNOWN', 'BROKER_NOT_AVAILABLE'];

const KNOWN = new Map([...errorCodes, ...NEWER_THAN_KAFKAJS].map((known) => [known.code, known]));

/** A broker's answer was an error code. */
export class BrokerError extends Error {
  readonly type: string;
  readonly retriable: boolean;

  /** `subject` names the topic, group or transactional id that the request was about. */
  constructor({ errorCode, errorMessage }: Outcome, subject: string) {
    const known = KNOWN.get(errorCode);
    const type = known?.type ?? `error ${errorCode}`;
    super(`Kafka answered ${type} for ${subject}: ${(errorMessage || known?.message || 'no reason given').trim()}`);
    this.type = type;
    this.retriable = known?.retriable === true || ALSO_RETRIABLE.includes(type);
  }
}

/** A connection failed or timed out. A request that was on it may still be carried out. */
export class ConnectionLost extends Error {}

/** No access token can be had for now. It is waited out as a broker's outage is. */
export class IssuerUnavailable extends ConnectionLost {}

export function check(outcome: Outcome, subject: string): void {
  if (outcome.errorCode !== 0) throw new BrokerError(outcome, subject);
}

export function isBrokerError(error: unknown, ...types: string[]): error is BrokerError {
  return error instanceof BrokerError && types.includes(error.type);
}

export function isRetriable(error: unknown): boolean {
  return error instanceof ConnectionLost || (error instanceof BrokerError && error.retriable);
}

export function closedError(): KafkaError {
  return new KafkaError('closed', 'The connection to Kafka was closed.');
}

export function missingTopic(topic: string): KafkaError {
  return new KafkaError(
    'missing_topic',
    `The topic ${topic} does not exist. Check --prefix and the topic options, or run "cardgraph topics create".`,
  );
}

const TRANSLATIONS: readonly (readonly [RegExp, KafkaErrorCode, string?])[] = [
  [/^(INVALID_PRODUCER_EPOCH|PRODUCER_FENCED|INVALID_PRODUCER_ID_MAPPING)$/, 'fenced'],
  // The broker has lost track of this producer. A new producer will work.
  [/^(UNKNOWN_PRODUCER_ID|OUT_OF_ORDER_SEQUENCE_NUMBER|INVALID_TXN_STATE)$/, 'transaction_aborted'],
  [/^(DUPLICATE_SEQUENCE_NUMBER|TRANSACTION_COORDINATOR_FENCED|TRANSACTION_ABORTABLE)$/, 'transaction_aborted'],
  [/^(REBALANCE_IN_PROGRESS|ILLEGAL_GENERATION|UNKNOWN_MEMBER_ID)$/, 'membership_ended'],
  [/^(MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE)$/, 'record_too_large', "Raise the topic's max.message.bytes."],
  [/^CLUSTER_AUTHORIZATION_FAILED$/, 'access_denied', 'Before Kafka 2.8, grant IdempotentWrite on the cluster.'],
  [/AUTHORIZATION_FAILED$/, 'access_denied', 'Grant the ACLs that docs/kafka.md lists.'],
  [/^INCONSISTENT_GROUP_PROTOCOL$/, 'kafka_failed', 'Another program uses this group: choose another --prefix.'],
  [/^INVALID_SESSION_TIMEOUT$/, 'kafka_failed', "Choose a session time-out within the broker's limits."],
  [/^INVALID_TRANSACTION_TIMEOUT$/, 'kafka_failed', "Stay within the broker's transaction.max.timeout.ms."],
];

/** What callers of the ports see of an error that is not retried. */
export function toKafkaError(error: unknown): KafkaError {
  if (error instanceof KafkaError) return error;
  const translation = error instanceof BrokerError ? TRANSLATIONS.find(([types]) => types.test(error.type)) : undefined;
  const [, code = 'kafka_failed', advice] = translation ?? [];
  const message = messageOf(error);
  return new KafkaError(code, advice ? `${message.replace(/\.$/, '')}. ${advice}` : message, { cause: error });
}

/** Like `Promise.all`, but it waits for every task before it rejects, and prefers an error that is not retriable. */
export async function settleAll<T>(tasks: Iterable<Promise<T>>): Promise<T[]> {
  const values: T[] = [];
  const errors: unknown[] = [];
  for (const result of await Promise.allSettled(tasks)) {
    if (result.status === 'fulfilled') values.push(result.value);
    else errors.push(result.reason);
  }
  if (errors.length > 0) throw errors.find((error) => !isRetriable(error)) ?? errors[0];
  return values;
}
