import { UsageError } from '../errors.js';
import type { Logger } from '../logger.js';
import type { SaslLogin } from './login/settings.js';

export interface KafkaSettings {
  /** `host:port` of one broker or more, with commas between. */
  readonly brokers: string;
  /** PEM text. An empty object trusts the system's authorities. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly passphrase?: string };
  readonly sasl?: SaslLogin;
  /** How long to try for a first answer. Default 5 s. */
  readonly connectTimeoutMs?: number;
  /** How long a call goes on retrying after its first failure. Default 45 s. */
  readonly retryTimeoutMs?: number;
  /** A connection that answers a request with silence for this long is replaced. Default 15 s. */
  readonly silenceTimeoutMs?: number;
  readonly logger?: Logger;
}

export interface BrokerAddress {
  readonly host: string;
  readonly port: number;
}

export function parseBrokers(list: string): BrokerAddress[] {
  return list.split(',').map((entry) => {
    const [, bracketed, name, port = '9092'] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(entry.trim()) ?? [];
    const host = bracketed ?? name;
    if (host === undefined || Number(port) < 1 || Number(port) > 65_535) {
      // The entry is not repeated, because a URL may hold a password.
      throw new UsageError('--brokers takes HOST:PORT, or several with commas between, and no scheme or user name.');
    }
    return { host, port: Number(port) };
  });
}

export function addressText({ host, port }: BrokerAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
