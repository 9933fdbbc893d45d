/** Kept in memory only, so that nothing of it outlasts the page. */
let bearerToken = '';

export class Unauthorized extends Error {}

/** @param {string} token */
export function useToken(token) {
  bearerToken = token;
}

/**
 * @param {string} card
 * @param {number} limit
 * @param {AbortSignal} signal
 * @returns {Promise<import('../lookups.js').ViewAnswer>}
 */
export function fetchView(card, limit, signal) {
  return request('view', { method: 'POST', body: JSON.stringify({ card, limit }), signal });
}

/** @returns {Promise<{ workers: import('./activity.js').Report[] }>} */
export function fetchStatus() {
  return request('status', { signal: AbortSignal.timeout(5000) });
}

/**
 * @param {string} path Relative, so that the page also works under a proxy's prefix.
 * @param {RequestInit} options
 */
async function request(path, options) {
  const headers = new Headers({ 'content-type': 'application/json' });
  if (bearerToken !== '') headers.set('authorization', `Bearer ${bearerToken}`);
  const response = await fetch(path, { ...options, headers }).catch((cause) => {
    throw new Error('The server does not answer.', { cause });
  });
  if (response.ok) return response.json();
  if (response.status === 401) throw new Unauthorized(bearerToken ? 'That token is wrong.' : 'Enter the token.');
  const { message } = await response.json().catch(() => ({ message: `The server answered with ${response.status}.` }));
  throw new Error(message);
}
