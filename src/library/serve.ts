import { parseColumnMapping, type Field } from '../decode/field-names.js';
import type { RegistrySettings } from '../decode/schemas/registry-settings.js';
import { UsageError } from '../errors.js';
import { optionNames, warnOfUnknown } from '../graph/options.js';
import type { MskLogin, OAuthLogin, PasswordLogin, SaslLogin } from '../kafka/login/settings.js';
import type { KafkaSettings } from '../kafka/settings.js';
import { topicNames } from '../kafka/topic-layout.js';
import { createLogger, type Logger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import { rejecting } from '../service/input/rejected-records.js';
import { DEFAULT_SETTINGS } from '../service/context.js';
import { cardJob } from './card-job.js';
import type { InputFormat } from './input-decoders.js';
import { runWorker, type NamedJob } from './run-worker.js';
import { TokenKey } from '../decode/tokens/token-key.js';

/** `Sasl` is the kind of login. The functions take every kind: write `ServeOptions<SaslLogin>` to hold any. */
export interface ServeOptions<Sasl extends SaslLogin = PasswordLogin> extends Pick<KafkaSettings, 'brokers' | 'tls'> {
  readonly sasl?: Sasl;
  /** Starts every topic, group and transactional id. Workers with the same prefix share the graph. */
  readonly prefix: string;
  /** This worker's folder for LevelDB. An empty one is filled from Kafka. */
  readonly store: string;
  /** Makes the topics that are missing. By default there are 8 partitions and up to 3 replicas. */
  readonly createTopics?: boolean | { readonly partitions?: number; readonly replicationFactor?: number } | undefined;
  /** Ends once all that the inputs held at the start is committed. */
  readonly untilIdle?: boolean | undefined;
  /** Records to make dead letters of, unread, such as one that an epoch keeps failing on. */
  readonly reject?:
    readonly { readonly topic: string; readonly partition: number; readonly offset: number }[] | undefined;
  /** How many other workers keep a warm copy of each partition; 1 by default. */
  readonly standbyReplicas?: number | undefined;
  /** Ends the service cleanly. */
  readonly signal?: AbortSignal | undefined;
  /** Of the JSON logs on standard error; `info` by default. */
  readonly logLevel?: string | undefined;
}

export interface ServeCardsOptions<Sasl extends SaslLogin = PasswordLogin> extends ServeOptions<Sasl> {
  /** An existing topic to read in place of `PREFIX.transfers`. */
  readonly transfersTopic?: string | undefined;
  /** An existing topic to read in place of `PREFIX.balances`. */
  readonly balancesTopic?: string | undefined;
  /** Replaces each card by its token under the key in this file. */
  readonly tokenKeyFile?: string | undefined;
  /** The names that fields have in the input, such as `{ card: 'PAN' }`. */
  readonly columns?: Readonly<Partial<Record<Field, string>>> | undefined;
  /** Values that are not change envelopes are a table's rows, and not events. */
  readonly rows?: boolean | undefined;
  /** Reads Avro and Protobuf by this registry: its URL, or that with a login and TLS. */
  readonly schemaRegistry?: string | RegistrySettings | undefined;
  /** How far an event's `at` may lie after its record's timestamp; 366 days by default. */
  readonly futureMarginDays?: number | undefined;
}

export const SERVE_OPTIONS = optionNames<ServeOptions>({
  brokers: true,
  tls: true,
  sasl: true,
  prefix: true,
  store: true,
  createTopics: true,
  untilIdle: true,
  reject: true,
  standbyReplicas: true,
  signal: true,
  logLevel: true,
});

const CARD_OPTIONS = optionNames<Omit<ServeCardsOptions, keyof ServeOptions>>({
  transfersTopic: true,
  balancesTopic: true,
  tokenKeyFile: true,
  columns: true,
  rows: true,
  schemaRegistry: true,
  futureMarginDays: true,
});

const SASL_OPTIONS = optionNames<Record<keyof PasswordLogin | keyof OAuthLogin | keyof MskLogin, unknown>>({
  mechanism: true,
  username: true,
  password: true,
  tokenEndpoint: true,
  clientId: true,
  clientSecret: true,
  scope: true,
  extensions: true,
  region: true,
});

const REGISTRY_OPTIONS = optionNames<RegistrySettings>({ url: true, username: true, password: true, tls: true });

/** Runs one worker of the card job, as `cardgraph serve` does. */
export function serveCards(options: ServeCardsOptions<SaslLogin>): Promise<Stats> {
  warnOfUnknown('serveCards', options, [...SERVE_OPTIONS, ...CARD_OPTIONS]);
  if (typeof options.schemaRegistry === 'object')
    warnOfUnknown('schemaRegistry', options.schemaRegistry, REGISTRY_OPTIONS);
  return serve(options, (logger) => {
    const { prefix, transfersTopic: transfers, balancesTopic: balances } = options;
    const key = options.tokenKeyFile === undefined ? null : TokenKey.read(options.tokenKeyFile);
    return cardJob(prefix, topicNames({ prefix, inputs: { transfers, balances } }), logger, formatOf(options), key);
  });
}

function formatOf({ columns = {}, rows, schemaRegistry, futureMarginDays }: ServeCardsOptions<SaslLogin>): InputFormat {
  return {
    columns: Object.entries(columns).flatMap(([field, name]) => (name ? [parseColumnMapping(`${field}=${name}`)] : [])),
    rows,
    futureMarginDays,
    schemaRegistry: typeof schemaRegistry === 'string' ? { url: schemaRegistry } : schemaRegistry,
  };
}

export async function serve(options: ServeOptions<SaslLogin>, makeJob: (logger: Logger) => NamedJob): Promise<Stats> {
  warnOfUnknown('sasl', options.sasl, SASL_OPTIONS);
  for (const name of ['brokers', 'prefix', 'store'] as const) {
    if (typeof options[name] !== 'string' || options[name] === '') throw new UsageError(`The service needs "${name}".`);
  }
  const { brokers, tls, sasl, signal, untilIdle = false, createTopics: shape } = options;
  const { standbyReplicas = DEFAULT_SETTINGS.standbyReplicas } = options;
  if (!Number.isInteger(standbyReplicas) || standbyReplicas < 0)
    throw new UsageError(`"standbyReplicas" must be a whole number of 0 or more, not ${standbyReplicas}.`);
  if (typeof shape === 'object') warnOfUnknown('createTopics', shape, ['partitions', 'replicationFactor']);
  const logger = createLogger(options.logLevel);
  return runWorker({
    job: rejecting(makeJob(logger), options.reject),
    connection: { brokers, tls, sasl },
    store: { directory: options.store },
    settings: { untilIdle, standbyReplicas },
    newTopics: shape === true ? {} : shape || undefined,
    logger,
    signal,
  });
}
