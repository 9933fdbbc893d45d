import { UsageError } from '../../errors.js';

const PASSWORD_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;
export const SASL_MECHANISMS = [...PASSWORD_MECHANISMS, 'oauthbearer', 'aws-msk-iam'] as const;

export interface PasswordLogin {
  readonly mechanism: (typeof PASSWORD_MECHANISMS)[number];
  readonly username: string;
  readonly password: string;
}

/** SASL OAUTHBEARER, with access tokens from OAuth's client credentials grant. */
export interface OAuthLogin {
  readonly mechanism: 'oauthbearer';
  readonly tokenEndpoint: string;
  readonly clientId: string;
  /** A function is called for each new token, so that the secret can change while the service runs. */
  readonly clientSecret: string | (() => string);
  readonly scope?: string | undefined;
  /** Sent to the broker with the token, such as Confluent Cloud's `logicalCluster` and `identityPoolId`. */
  readonly extensions?: Readonly<Record<string, string>> | undefined;
}

/** Amazon MSK's IAM login. It needs the package `aws-msk-iam-sasl-signer-js`. */
export interface MskLogin {
  readonly mechanism: 'aws-msk-iam';
  readonly region: string;
}

export type SaslLogin = PasswordLogin | OAuthLogin | MskLogin;

/** No message repeats a value, in case a secret was put in the wrong place. */
export function checkOAuthLogin({ tokenEndpoint, clientId, clientSecret, extensions = {} }: OAuthLogin): void {
  if (!tokenEndpoint || !clientId || !clientSecret) {
    throw new UsageError('The mechanism oauthbearer needs "tokenEndpoint", "clientId" and "clientSecret".');
  }
  const url = URL.canParse(tokenEndpoint) ? new URL(tokenEndpoint) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new UsageError('The token endpoint must be an https:// or http:// URL, with no user name or password.');
  }
  // RFC 7628 allows no more, and keeps the name `auth` for the token.
  for (const [name, value] of Object.entries(extensions)) {
    if (!/^[A-Za-z]+$/.test(name) || name === 'auth' || !/^[ -~]+$/.test(value)) {
      throw new UsageError('A SASL extension is NAME=VALUE: a name of letters, other than "auth", and an ASCII value.');
    }
  }
}
