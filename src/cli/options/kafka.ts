import { createSecureContext } from 'node:tls';
import { Option, type Command } from 'commander';
import { messageOf, UsageError } from '../../errors.js';
import { SASL_MECHANISMS, type OAuthLogin, type SaslLogin } from '../../kafka/login/settings.js';
import type { KafkaSettings } from '../../kafka/settings.js';
import { topicNames, type ProgramKind, type TopicNames } from '../../kafka/topic-layout.js';
import type { Logger } from '../../logger.js';
import { readOptionFile } from './common.js';

export interface KafkaOptions {
  readonly brokers?: string;
  readonly prefix: string;
  readonly transfersTopic?: string;
  readonly balancesTopic?: string;
  readonly edgesTopic?: string;
  readonly tls?: boolean;
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsPassphraseFile?: string;
  readonly saslMechanism?: (typeof SASL_MECHANISMS)[number];
  readonly saslUsername?: string;
  readonly saslPasswordFile?: string;
  readonly saslTokenEndpoint?: string;
  readonly saslClientId?: string;
  readonly saslClientSecretFile?: string;
  readonly saslScope?: string;
  readonly saslExtensions?: string;
  readonly saslAwsRegion?: string;
}

const LOOPBACK_URL = /^http:\/\/(localhost|127(\.\d+){3}|\[::1\])[:/]/i;

/** No option takes a secret, because other users of a machine can read a command line. */
export function addKafkaOptions(command: Command): Command {
  const options = [
    new Option('--brokers <list>', 'HOST:PORT of one broker or more, with commas between'),
    new Option('--prefix <name>', 'starts every topic, group and transactional id').default('cards'),
    new Option('--transfers-topic <topic>', 'an existing topic of transfer events (default: PREFIX.transfers)'),
    new Option('--balances-topic <topic>', 'an existing topic of balance events (default: PREFIX.balances)'),
    new Option('--tls', 'use TLS, which each of the other TLS options implies'),
    new Option('--tls-ca <file>', "PEM authorities to trust, in place of the system's"),
    new Option('--tls-cert <file>', 'PEM client certificate, for mutual TLS'),
    new Option('--tls-key <file>', 'PEM key of the client certificate'),
    new Option('--tls-passphrase-file <file>', "holds the key's passphrase; or set CARDGRAPH_TLS_PASSPHRASE"),
    new Option('--sasl-mechanism <name>', 'log in with SASL').choices(SASL_MECHANISMS),
    new Option('--sasl-username <name>', 'the user to log in as'),
    new Option('--sasl-password-file <file>', 'holds the password; or set CARDGRAPH_SASL_PASSWORD'),
    new Option('--sasl-token-endpoint <url>', 'for oauthbearer: where the issuer gives out access tokens'),
    new Option('--sasl-client-id <id>', 'for oauthbearer: the client to log in as'),
    new Option('--sasl-client-secret-file <file>', "holds the client's secret; or set CARDGRAPH_SASL_CLIENT_SECRET"),
    new Option('--sasl-scope <scope>', 'for oauthbearer: the scope to ask for'),
    new Option('--sasl-extensions <list>', 'for oauthbearer: NAME=VALUE for the broker, with commas between'),
    new Option('--sasl-aws-region <region>', "for aws-msk-iam: the cluster's region (default: AWS_REGION)"),
  ];
  for (const option of options) command.addOption(option.helpGroup('Kafka options:'));
  return command;
}

export function topicNamesFrom(options: KafkaOptions, program: ProgramKind = 'cards'): TopicNames {
  const inputs = { transfers: options.transfersTopic, balances: options.balancesTopic, edges: options.edgesTopic };
  return topicNames({ prefix: options.prefix, program, inputs });
}

export function connectionFrom(options: KafkaOptions, logger: Logger): KafkaSettings {
  const { brokers } = options;
  if (!brokers) throw new UsageError('Name a Kafka broker with --brokers HOST:PORT, or in CARDGRAPH_BROKERS.');
  const tls = tlsFrom(options);
  const sasl = saslFrom(options);
  if (sasl?.mechanism === 'plain' && !tls) logger.warn('SASL PLAIN without --tls sends the password unencrypted');
  if (sasl && !('password' in sasl) && !tls) logger.warn('SASL without --tls sends the access token unencrypted');
  if (
    sasl?.mechanism === 'oauthbearer' &&
    /^http:/i.test(sasl.tokenEndpoint) &&
    !LOOPBACK_URL.test(sasl.tokenEndpoint)
  ) {
    logger.warn('A --sasl-token-endpoint without https sends the client secret unencrypted');
  }
  return { brokers, tls, sasl, logger };
}

/** `stem` starts the names of the options that gave the files. */
export function tlsFrom(
  { tls, tlsCa, tlsCert, tlsKey, tlsPassphraseFile }: Partial<KafkaOptions>,
  stem = 'tls',
): KafkaSettings['tls'] {
  if (!tls && !tlsCa && !tlsCert && !tlsKey && !tlsPassphraseFile) return undefined;
  if (!tlsCert !== !tlsKey) throw new UsageError(`Mutual TLS needs both --${stem}-cert and --${stem}-key.`);
  const variable = `CARDGRAPH_${stem.toUpperCase().replaceAll('-', '_')}_PASSPHRASE`;
  const settings = {
    ca: readIfNamed(`--${stem}-ca`, tlsCa),
    cert: readIfNamed(`--${stem}-cert`, tlsCert),
    key: readIfNamed(`--${stem}-key`, tlsKey),
    passphrase: readSecret(`--${stem}-passphrase-file`, tlsPassphraseFile, variable),
  };
  if (settings.ca?.includes('-----BEGIN') === false) throw new UsageError(`--${stem}-ca ${tlsCa} is not a PEM file.`);
  try {
    createSecureContext(settings);
  } catch (error) {
    const wayOut = 'They must be a pair, in PEM, and an encrypted key needs its passphrase.';
    throw new UsageError(`Cannot use --${stem}-cert and --${stem}-key (${messageOf(error)}). ${wayOut}`);
  }
  return settings;
}

function saslFrom(options: KafkaOptions): SaslLogin | undefined {
  const { saslMechanism: mechanism, saslUsername: username, saslPasswordFile, saslAwsRegion } = options;
  if (mechanism === 'oauthbearer') return oauthFrom(options);
  const { saslTokenEndpoint, saslClientId, saslClientSecretFile, saslScope, saslExtensions } = options;
  if (saslTokenEndpoint || saslClientId || saslClientSecretFile || saslScope || saslExtensions) {
    throw new UsageError('The options of an OAuth login need --sasl-mechanism oauthbearer.');
  }
  if (mechanism === 'aws-msk-iam') {
    const region = saslAwsRegion || process.env.AWS_REGION;
    if (region) return { mechanism, region };
    throw new UsageError('--sasl-mechanism aws-msk-iam needs --sasl-aws-region, or AWS_REGION.');
  }
  if (saslAwsRegion) throw new UsageError('--sasl-aws-region needs --sasl-mechanism aws-msk-iam.');
  const password = readSecret('--sasl-password-file', saslPasswordFile, 'CARDGRAPH_SASL_PASSWORD');
  if (!mechanism && !username && !password) return undefined;
  if (mechanism && username && password) return { mechanism, username, password };
  throw new UsageError(
    'SASL needs --sasl-mechanism, --sasl-username, and a password in --sasl-password-file or CARDGRAPH_SASL_PASSWORD.',
  );
}

function oauthFrom(options: KafkaOptions): OAuthLogin {
  const { saslTokenEndpoint: tokenEndpoint, saslClientId: clientId, saslScope: scope } = options;
  // The last secret holds while the file is empty, as a pipe is after its first reading.
  let last = '';
  const clientSecret = (): string =>
    (last =
      readSecret('--sasl-client-secret-file', options.saslClientSecretFile, 'CARDGRAPH_SASL_CLIENT_SECRET') || last);
  if (!tokenEndpoint || !clientId || !clientSecret()) {
    throw new UsageError(
      '--sasl-mechanism oauthbearer needs --sasl-token-endpoint, --sasl-client-id, and a secret in ' +
        '--sasl-client-secret-file or CARDGRAPH_SASL_CLIENT_SECRET.',
    );
  }
  const pairs = (options.saslExtensions ? options.saslExtensions.split(',') : []).map((pair) => {
    const [name = '', ...value] = pair.split('=');
    return [name.trim(), value.join('=').trim()] as const;
  });
  return {
    mechanism: 'oauthbearer',
    tokenEndpoint,
    clientId,
    clientSecret,
    scope,
    extensions: Object.fromEntries(pairs),
  };
}

export function readSecret(flag: string, file: string | undefined, variable: string): string | undefined {
  return readIfNamed(flag, file)?.replace(/\r?\n$/, '') ?? process.env[variable];
}

function readIfNamed(flag: string, file: string | undefined): string | undefined {
  return file ? readOptionFile(flag, file) : undefined;
}
