import { CardgraphError, messageOf } from '../errors.js';
import { parseObject } from './route.js';

export interface Remote {
  /** The server's base URL, without a trailing slash. */
  readonly url: string;
  readonly token: string | null;
  readonly timeoutMs: number;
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

async function exchange(remote: Remote, path: string, body?: object): Promise<{ status: number; text: string }> {
  const { url, token, timeoutMs } = remote;
  try {
    const response = await fetch(url + path, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { 'content-type': 'application/json', ...(token !== null && { authorization: `Bearer ${token}` }) },
      body: JSON.stringify(body),
      // Redirects are not followed, since they would send card numbers elsewhere.
      redirect: 'manual',
      signal: AbortSignal.timeout(timeoutMs),
    });
    return { status: response.status, text: await response.text() };
  } catch (cause) {
    const reason = messageOf((cause instanceof Error && cause.cause) || cause) || 'no connection';
    throw new CardgraphError('unreachable', `${url} does not answer (${reason}).`, { cause });
  }
}
