import { messageOf } from '../../errors.js';
import type { Logger } from '../../logger.js';
import { closedError, IssuerUnavailable } from '../errors.js';

/** Shares of a token's life. After the first a new one is fetched, and after the second it starts no more sessions. */
const REFRESH_AT = 0.5;
const USABLE_UNTIL = 0.9;
/** Every connection retries, so the issuer is shielded from them. */
const MIN_FETCH_INTERVAL_MS = 1000;
const FETCH_TIMEOUT_MS = 8000;

export interface IssuedToken {
  readonly value: string;
  readonly lifetimeMs: number;
}

/** Rejects with `IssuerUnavailable` if waiting may help, and otherwise with a fatal error. */
export type Issuer = (signal: AbortSignal) => Promise<IssuedToken>;

export interface AccessToken {
  readonly value: string;
  readonly refreshAtMs: number;
  readonly usableUntilMs: number;
  /** Whether a broker has taken it. */
  wasAccepted: boolean;
}

/** The access token that all connections of a client share. It is replaced early, so a short outage goes unnoticed. */
export class AccessTokens {
  private asking: AbortController | undefined;
  private isClosed = false;
  private token: AccessToken | undefined;
  private lastFetch: Promise<AccessToken> | undefined;
  private nextFetchAtMs = 0;
  private isFailing = false;

  constructor(
    private readonly issuer: Issuer,
    private readonly logger?: Logger,
  ) {}

  /** Waits for the issuer only if no usable token is at hand. */
  async current(): Promise<AccessToken> {
    this.refreshIfDue();
    return this.token && Date.now() < this.token.usableUntilMs ? this.token : this.lastFetch!;
  }

  /** Starts a fetch in the background. Each request to a broker calls this, so no timer is needed. */
  refreshIfDue(): void {
    if (Date.now() < Math.max(this.token?.refreshAtMs ?? 0, this.nextFetchAtMs)) return;
    this.nextFetchAtMs = Infinity;
    this.lastFetch = this.fetch();
    this.lastFetch.catch((error: unknown) => {
      if (this.token && !this.isFailing && !this.isClosed) {
        this.logger?.warn({ cause: messageOf(error) }, 'Cannot renew the access token for Kafka, and will try again');
      }
      this.isFailing = true;
      this.nextFetchAtMs = Date.now() + MIN_FETCH_INTERVAL_MS;
    });
  }

  /** Forgets a token that a broker has refused. */
  discard(token: AccessToken): void {
    if (this.token === token) this.token = undefined;
  }

  close(): void {
    this.isClosed = true;
    this.asking?.abort(closedError());
  }

  private async fetch(): Promise<AccessToken> {
    const askedAtMs = Date.now();
    const { value, lifetimeMs } = await this.ask();
    const refreshAtMs = askedAtMs + REFRESH_AT * lifetimeMs;
    this.token = { value, refreshAtMs, usableUntilMs: askedAtMs + USABLE_UNTIL * lifetimeMs, wasAccepted: false };
    this.nextFetchAtMs = askedAtMs + MIN_FETCH_INTERVAL_MS;
    this.logger?.[this.isFailing ? 'info' : 'debug']({ lifetimeMs }, 'Got an access token for Kafka');
    this.isFailing = false;
    return this.token;
  }

  /** Gives up in time even on an issuer that ignores its signal. */
  private ask(): Promise<IssuedToken> {
    const asking = (this.asking = new AbortController());
    const giveUp = (): void =>
      asking.abort(new IssuerUnavailable(`its issuer gave no answer in ${FETCH_TIMEOUT_MS} ms`));
    const timer = setTimeout(giveUp, FETCH_TIMEOUT_MS);
    return new Promise<IssuedToken>((resolve, reject) => {
      asking.signal.addEventListener('abort', () => reject(asking.signal.reason as Error));
      this.issuer(asking.signal).then(resolve, reject);
    }).finally(() => clearTimeout(timer));
  }
}
