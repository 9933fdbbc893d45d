import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostOf, isLoopback } from './address.js';
import { HttpError } from './route.js';

/** Decides who is answered. */
export class Guard {
  private readonly tokenDigest: Buffer | null;

  /** @param hosts The names besides loopback's that a request may be addressed to. Null lets any through. */
  constructor(
    token: string | null,
    private readonly hosts: readonly string[] | null,
  ) {
    this.tokenDigest = token === null ? null : digestOf(token);
  }

  /** Any web site can point a name of its own at loopback, and would then read through its visitor's browser. */
  checkHost({ headers }: IncomingMessage): void {
    const host = hostOf(`http://${headers.host ?? ''}`);
    if (this.hosts === null || host === 'localhost' || isLoopback(host) || this.hosts.includes(host)) return;
    const message = 'The Host header must name loopback, or the host of --advertised-url.';
    throw new HttpError(403, 'wrong_host', message);
  }

  admits({ headers }: IncomingMessage): boolean {
    const offered = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    return this.tokenDigest === null || timingSafeEqual(digestOf(offered), this.tokenDigest);
  }
}

/** Digests are of one length, so that comparing them does not give away the token's. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
