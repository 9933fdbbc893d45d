import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text as readText } from 'node:stream/consumers';
import { CardgraphError, messageOf } from '../errors.js';
import { parseObject } from './route.js';

/** The codes with which OpenSSL says that no known authority signed a certificate. */
const UNKNOWN_AUTHORITY = /SELF_SIGNED|UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)/;

/** What a client proves itself with, and whom it believes. */
export interface Credentials {
  readonly token: string | null;
  /** The authorities to trust, in PEM. Null trusts those that Node does. */
  readonly ca: string | null;
}

export interface Remote extends Credentials {
  /** The server's base URL, without a trailing slash. */
  readonly url: string;
  readonly timeoutMs: number;
  readonly onHeaders?: (headers: IncomingHttpHeaders) => void;
}

/** Sends a GET to another cardgraph server, or a POST if there is a body. An error reply is thrown with its code. */
export async function ask<Answer>(remote: Remote, path: string, body?: object): Promise<Answer> {
  const { status, text } = await exchange(remote, path, body);
  const answer = parseObject(text);
  if (status === 200 && answer !== null) return answer as Answer;
  const { code, message } = answer ?? {};
  if (typeof code === 'string' && typeof message === 'string') throw new CardgraphError(code, message);
  throw new CardgraphError('bad_answer', `${remote.url} answered with ${status}, and not as cardgraph does.`);
}

/** `fetch` cannot be given an authority. Redirects are not followed, since they would send card numbers elsewhere. */
async function exchange(remote: Remote, path: string, body?: object): Promise<{ status: number; text: string }> {
  const { url, token, ca, timeoutMs } = remote;
  const request = url.startsWith('https:') ? httpsRequest : httpRequest;
  const options = {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'content-type': 'application/json', ...(token !== null && { authorization: `Bearer ${token}` }) },
    signal: AbortSignal.timeout(timeoutMs),
    ...(ca !== null && { ca }),
  };
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url + path, options, resolve)
        .on('error', reject)
        .end(JSON.stringify(body));
    });
    remote.onHeaders?.(response.headers);
    return { status: response.statusCode!, text: await readText(response) };
  } catch (cause) {
    const reason = options.signal.aborted ? `nothing came in ${timeoutMs / 1000} s` : reasonOf(cause);
    throw new CardgraphError('unreachable', `${url} does not answer (${reason}).`, { cause });
  }
}

function reasonOf(error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (UNKNOWN_AUTHORITY.test(code)) return "its certificate's authority is unknown: name it with --http-tls-ca";
  if (code === 'EPROTO') return 'the TLS handshake failed: it may speak plain http://';
  if (code === 'ECONNRESET') return 'it hung up: if it has a certificate, its URL must start with https://';
  return messageOf(error) || 'no connection';
}
