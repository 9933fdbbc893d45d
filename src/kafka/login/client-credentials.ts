import { messageOf } from '../../errors.js';
import { KafkaError } from '../../service/ports.js';
import { IssuerUnavailable } from '../errors.js';
import type { IssuedToken, Issuer } from './access-tokens.js';
import { checkOAuthLogin, type OAuthLogin } from './settings.js';

/** For a token that does not tell its own. */
const DEFAULT_LIFETIME_MS = 300_000;
const MAX_REASON_LENGTH = 300;
const PASSING_STATUSES = [408, 425, 429];
/** The characters of a bearer token, by RFC 6750. */
const BEARER_TOKEN = /^[\w.~+/-]+=*$/;

type Fields = Readonly<Record<string, unknown>>;

/** Gets tokens by the client credentials grant of RFC 6749, section 4.4. */
export function clientCredentialsIssuer(login: OAuthLogin): Issuer {
  checkOAuthLogin(login);
  const { origin, pathname } = new URL(login.tokenEndpoint);
  const name = origin + pathname;
  return async (signal) => {
    const secret = typeof login.clientSecret === 'string' ? login.clientSecret : login.clientSecret();
    const { status, fields } = await post(login, secret, signal).catch((error: unknown) => {
      throw failureToReach(name, error);
    });
    if (status >= 500 || PASSING_STATUSES.includes(status)) throw new IssuerUnavailable(`${name}: HTTP ${status}`);
    const value = fields.access_token;
    if (status === 200 && typeof value === 'string' && BEARER_TOKEN.test(value)) return issued(value, fields);
    const advice = 'Check --sasl-token-endpoint, --sasl-client-id, the client secret and --sasl-scope.';
    const reason = reasonOf(status, fields).replaceAll(secret, '…').slice(0, MAX_REASON_LENGTH);
    throw new KafkaError('access_denied', `The issuer ${name} gave no access token (${reason}). ${advice}`);
  };
}

async function post(
  { tokenEndpoint, clientId, scope }: OAuthLogin,
  secret: string,
  signal: AbortSignal,
): Promise<{ status: number; fields: Fields }> {
  const credentials = Buffer.from(`${encodeURIComponent(clientId)}:${encodeURIComponent(secret)}`);
  const response = await fetch(tokenEndpoint, {
    method: 'POST',
    headers: { authorization: `Basic ${credentials.toString('base64')}`, accept: 'application/json' },
    body: new URLSearchParams({ grant_type: 'client_credentials', ...(scope && { scope }) }),
    // The secret goes only where the user said.
    redirect: 'manual',
    signal,
  });
  return { status: response.status, fields: fieldsOf(await response.text()) };
}

function failureToReach(name: string, error: unknown): Error {
  const cause = (error instanceof Error && error.cause) || error;
  const { code } = cause as NodeJS.ErrnoException;
  if (!/CERT|^UNABLE_TO_|^ERR_SSL_WRONG_VERSION/.test(code ?? '')) {
    return new IssuerUnavailable(`${name}: ${code ?? messageOf(cause)}`);
  }
  const advice = 'Check --sasl-token-endpoint, and name a private authority in NODE_EXTRA_CA_CERTS.';
  return new KafkaError('access_denied', `TLS with the issuer ${name} failed (${code}). ${advice}`);
}

function reasonOf(status: number, { error, error_description: description }: Fields): string {
  const parts = [`HTTP ${status}`, error, description].filter((part) => typeof part === 'string');
  return parts.join(': ').replace(/\p{Cc}+/gu, ' ');
}

/** `expires_in` is optional, and some issuers send it as text. A JWT also has its end in the claim `exp`. */
function issued(value: string, fields: Fields): IssuedToken {
  const claims = fieldsOf(Buffer.from(value.split('.')[1] ?? '', 'base64url').toString());
  const told = [Number(fields.expires_in) * 1000, Number(claims.exp) * 1000 - Date.now()].filter((ms) => ms > 0);
  return { value, lifetimeMs: told.length > 0 ? Math.min(...told) : DEFAULT_LIFETIME_MS };
}

function fieldsOf(json: string): Fields {
  try {
    return Object(JSON.parse(json)) as Fields;
  } catch {
    return {};
  }
}
