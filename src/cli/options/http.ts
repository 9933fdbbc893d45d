import { readFileSync } from 'node:fs';
import { InvalidArgumentError, Option } from 'commander';
import { messageOf, UsageError } from '../../errors.js';
import { parseAddress, type Address } from '../../http/address.js';

export interface TokenFlags {
  readonly httpTokenFile?: string;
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

export function tokenFrom({ httpTokenFile }: TokenFlags): string | null {
  const text = httpTokenFile === undefined ? process.env.CARDGRAPH_HTTP_TOKEN || null : readTokenFile(httpTokenFile);
  const token = text?.trim() ?? null;
  if (token === null || /^[!-~]+$/.test(token)) return token;
  throw new UsageError(
    `The token in ${httpTokenFile ?? 'CARDGRAPH_HTTP_TOKEN'} must be one word of ASCII. ` +
      'Make one with "openssl rand -hex 32".',
  );
}

function readTokenFile(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new UsageError(`The file of --http-token-file cannot be read: ${messageOf(cause)}`, { cause });
  }
}
