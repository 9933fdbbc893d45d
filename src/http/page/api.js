/** Kept in memory only, so that nothing of it outlasts the page. */
let bearerToken = '';

/** A request that the server turned down. Its `code` is the server's. */
export class Refusal extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** @param {string} token */
export function useToken(token) {
  bearerToken = token;
}

/** The requests for one place. They end together, and it notes how old their answers are. */
export class Requests {
  /** The longest that a worker which answered had been out of touch with Kafka. */
  ageMs = 0;
  #ending = new AbortController();

  get isEnded() {
    return this.#ending.signal.aborted;
  }

  end() {
    this.#ending.abort();
  }

  /**
   * @param {string} card
   * @returns {Promise<import('../../cards/queries/account-picture.js').AccountPicture>}
   */
  account(card) {
    return this.#send('page/account', { card });
  }

  /**
   * @param {import('./links.js').ListPlace} place
   * @returns {Promise<import('../lists.js').ListAnswer | import('../lists.js').BuildingAnswer>}
   */
  list({ kind, ...body }) {
    return this.#send(kind === 'neighbours' ? 'page/neighbours' : 'page/find', body);
  }

  /** @returns {Promise<import('../dead-letters/causes.js').CausesAnswer>} */
  deadLetters() {
    return this.#send('page/dead-letters');
  }

  /**
   * @param {string} path
   * @param {object} [body]
   */
  async #send(path, body) {
    const options = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await send(path, { ...options, signal: this.#ending.signal });
    this.ageMs = Number(response.headers.get('cardgraph-age-ms'));
    return answerIn(response);
  }
}

/** @returns {Promise<{ workers: import('./activity.js').Report[] }>} */
export async function fetchStatus() {
  return answerIn(await send('status', { signal: AbortSignal.timeout(5000) }));
}

/**
 * @param {string} path Relative, so that the page also works under a proxy's prefix.
 * @param {RequestInit} options
 */
function send(path, options) {
  const headers = new Headers({ 'content-type': 'application/json' });
  if (bearerToken !== '') headers.set('authorization', `Bearer ${bearerToken}`);
  return fetch(path, { ...options, headers }).catch((cause) => {
    throw new Error('The server does not answer.', { cause });
  });
}

/** @param {Response} response */
async function answerIn(response) {
  const { ok, status } = response;
  if (ok) return response.json();
  if (status === 401) throw new Refusal('unauthorized', bearerToken ? 'That token is wrong.' : 'Enter the token.');
  const { code, message } = await response.json().catch(() => ({ message: `The server answered with ${status}.` }));
  throw new Refusal(code, message);
}
