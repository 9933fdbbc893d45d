import { UsageError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import { ConnectionLost } from '../errors.js';
import { Decoder, Encoder, type Sasl, type SaslExchange } from '../kafkajs.js';
import { AccessTokens } from './access-tokens.js';
import { clientCredentialsIssuer } from './client-credentials.js';
import { mskIssuer } from './msk.js';
import { SASL_MECHANISMS, type SaslLogin } from './settings.js';

/** How the connections of one client log in. */
export interface Login {
  readonly sasl: Sasl;
  /** What to check when a broker refuses. */
  readonly advice: string;
  readonly tokens?: AccessTokens;
}

export async function openLogin(settings: SaslLogin, logger?: Logger): Promise<Login> {
  if (settings.mechanism === 'oauthbearer') {
    const tokens = new AccessTokens(clientCredentialsIssuer(settings), logger);
    const advice = 'Check that the broker trusts this issuer, and check --sasl-scope and --sasl-extensions.';
    return { sasl: oauthBearer(tokens, settings.extensions), advice, tokens };
  }
  if (settings.mechanism === 'aws-msk-iam') {
    const tokens = new AccessTokens(await mskIssuer(settings), logger);
    const advice = 'Check --sasl-aws-region, and that the IAM policy allows kafka-cluster:Connect.';
    return { sasl: oauthBearer(tokens), advice, tokens };
  }
  if (!SASL_MECHANISMS.some((known) => known === String(settings.mechanism).toLowerCase())) {
    throw new UsageError(`The SASL mechanism must be one of ${SASL_MECHANISMS.join(', ')}.`);
  }
  return { sasl: settings, advice: 'Check --sasl-mechanism, --sasl-username and the password.' };
}

/** The exchange of RFC 7628. kafkajs's own does not read the broker's answer, and so takes a refusal for success. */
function oauthBearer(tokens: AccessTokens, extensions: Readonly<Record<string, string>> = {}): Sasl {
  const authenticate = async (exchange: SaslExchange): Promise<void> => {
    const token = await tokens.current();
    const pairs = Object.entries({ auth: `Bearer ${token.value}`, ...extensions }).map((pair) => pair.join('='));
    const refusal = await send(exchange, ['n,,', ...pairs, '', ''].join('\x01')).catch((error: Error) => {
      if (error.name !== 'KafkaJSProtocolError') throw error;
      return error.message;
    });
    if (refusal === '') return void (token.wasAccepted = true);
    tokens.discard(token);
    // A token may run out on its way, or its signing key may be withdrawn. Only the refusal of a new one is final.
    const isStale = token.wasAccepted || Date.now() >= token.usableUntilMs;
    throw isStale ? new ConnectionLost(`an old access token was refused: ${refusal}`) : new Error(refusal);
  };
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }) => ({ authenticate: () => authenticate(saslAuthenticate) }),
  };
}

/** Gives the broker's answer, which is empty unless it refuses. */
function send(exchange: SaslExchange, message: string): Promise<string> {
  return exchange({
    request: { encode: () => new Encoder().writeBytes(Buffer.from(message)).buffer },
    response: { decode: (bytes) => new Decoder(bytes).readBytes()?.toString() ?? '', parse: (text) => text },
  });
}
