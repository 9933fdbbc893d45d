import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostOf, isLoopback } from './address.js';
import { HttpError } from './route.js';

/** Access control: checks a request's Host header and its bearer token. */
export class Guard {
  private readonly tokenDigest: Buffer | null;

  /** @param hosts The names besides loopback's that a request may be addressed to. Null lets any through. */
  constructor(
    token: string | null,
    private readonly hosts: readonly string[] | null,
  ) {
    this.tokenDigest = token === null ? null : digestOf(token);
  }

  /** Refuses an unknown Host, against DNS rebinding: a web site can point its own name at loopback and read it. */
  checkHost({ headers }: IncomingMessage): void {
    const host = hostOf(`http://${headers.host ?? ''}`);
    if (this.hosts === null || host === 'localhost' || isLoopback(host) || this.hosts.includes(host)) return;
    const message = 'The Host header must name loopback, or the host of --advertised-url.';
    throw new HttpError(403, 'wrong_host', message);
  }

  isAuthorized({ headers }: IncomingMessage): boolean {
    const offered = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    return this.tokenDigest === null || timingSafeEqual(digestOf(offered), this.tokenDigest);
  }
}

/** Hashes a token for comparison. Digests have one length, so the time taken does not give away the token's. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
