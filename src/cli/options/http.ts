import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf, UsageError } from '../../errors.js';
import { parseAddress, type Address } from '../../http/address.js';
import type { Credentials } from '../../http/client.js';
import type { HttpSettings } from '../../http/server.js';
import { auditLogFrom, auditOption, type AuditFlags } from './audit.js';
import { readOptionFile } from './common.js';

export interface CredentialFlags {
  readonly httpTokenFile?: string;
  readonly httpTlsCa?: string;
}

export interface ServerFlags extends CredentialFlags, AuditFlags {
  readonly advertisedUrl?: string;
  readonly httpTlsCert?: string;
  readonly httpTlsKey?: string;
}

export function httpOption(description: string): Option {
  return new Option('--http <host:port>', `${description}; a bare port is on loopback`).argParser((text): Address => {
    const address = parseAddress(text);
    if (address !== null) return address;
    throw new InvalidArgumentError('It must be a port, or a host and a port, as in 8080, 0.0.0.0:8080 or [::1]:8080.');
  });
}

export function urlOption(flag: string, description: string): Option {
  return new Option(`${flag} <url>`, description).argParser((text) => {
    const url = URL.canParse(text) ? new URL(text) : null;
    if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
      return url.href.replace(/\/+$/, '');
    }
    throw new InvalidArgumentError('It must start with http:// or https://, and have no user or query.');
  });
}

/** The token itself is no option, as every user of a machine can read a command line. */
export function tokenOption(): Option {
  return new Option('--http-token-file <file>', 'a file that holds the bearer token (default: $CARDGRAPH_HTTP_TOKEN)');
}

export function authorityOption(whose: string): Option {
  return new Option('--http-tls-ca <file>', `PEM authorities to trust for ${whose}, in place of the public ones`);
}

/** Adds the options that protect a server. */
export function addServerOptions(command: Command): Command {
  return command
    .addOption(tokenOption())
    .option('--http-tls-cert <file>', 'PEM certificate and its chain, to serve HTTPS')
    .option('--http-tls-key <file>', 'PEM key of that certificate')
    .addOption(auditOption());
}

export async function serverSettingsFrom(address: Address, flags: ServerFlags): Promise<HttpSettings> {
  const { advertisedUrl = null } = flags;
  const tls = tlsFrom(flags);
  if (tls !== null && advertisedUrl?.startsWith('http:')) {
    throw new UsageError('With --http-tls-cert, --advertised-url must start with https://.');
  }
  return { address, advertisedUrl, tls, ...credentialsFrom(flags), auditLog: await auditLogFrom(flags) };
}

export function credentialsFrom(flags: CredentialFlags): Credentials {
  return { token: tokenFrom(flags), ca: authoritiesFrom(flags) };
}

function tokenFrom({ httpTokenFile }: CredentialFlags): string | null {
  const text =
    httpTokenFile === undefined
      ? process.env.CARDGRAPH_HTTP_TOKEN || null
      : readOptionFile('--http-token-file', httpTokenFile);
  const token = text?.trim() ?? null;
  if (token === null || /^[!-~]+$/.test(token)) return token;
  throw new UsageError(
    `The token in ${httpTokenFile ?? 'CARDGRAPH_HTTP_TOKEN'} must be one word of ASCII. ` +
      'Make one with "openssl rand -hex 32".',
  );
}

function authoritiesFrom({ httpTlsCa }: CredentialFlags): string | null {
  if (httpTlsCa === undefined) return null;
  const ca = readOptionFile('--http-tls-ca', httpTlsCa);
  try {
    // Node would take any text as a list of authorities, and then trust nobody.
    new X509Certificate(ca);
    return ca;
  } catch (cause) {
    throw new UsageError(`--http-tls-ca ${httpTlsCa} holds no certificate in PEM.`, { cause });
  }
}

function tlsFrom({ httpTlsCert, httpTlsKey }: ServerFlags): HttpSettings['tls'] {
  if (httpTlsCert === undefined && httpTlsKey === undefined) return null;
  if (httpTlsCert === undefined || httpTlsKey === undefined) {
    throw new UsageError('HTTPS needs both --http-tls-cert and --http-tls-key.');
  }
  const tls = {
    cert: readOptionFile('--http-tls-cert', httpTlsCert),
    key: readOptionFile('--http-tls-key', httpTlsKey),
  };
  try {
    // A TLS server would start with an empty file or a key of another type, and then fail each handshake.
    if (!new X509Certificate(tls.cert).checkPrivateKey(createPrivateKey(tls.key))) throw new Error('they do not match');
    createSecureContext(tls);
    return tls;
  } catch (cause) {
    const wayOut = 'They must be a pair, in PEM, and the key must have no passphrase.';
    throw new UsageError(`Cannot use --http-tls-cert and --http-tls-key (${messageOf(cause)}). ${wayOut}`, { cause });
  }
}
