// Talks to the server, by requests that need no preflight and carry no cookies.

/** @typedef {import('./settings.js').Settings} Settings */

const TIMEOUT_MS = 10000;
const RETRY_MS = 10000;

let token = '';
let probe = '';
let keepQuery = false;
// By the wall clock, which runs on while the device sleeps.
let expiresAt = 0;
let renewAt = 0;
/** @type {Promise<unknown> | undefined} */
let handshake;

/**
 * The answer's JSON, or undefined after any failure. A 429 is an answer.
 * @param {string} address
 * @param {Record<string, string>} query
 * @param {RequestInit} [request]
 * @returns {Promise<{token?: string, expires_in?: number, keep_query?: boolean, probe?: string} | undefined>}
 */
export async function ask(address, query, request) {
  try {
    const url = new URL(address, document.baseURI);
    for (const [name, value] of Object.entries(query)) {
      if (value) url.searchParams.set(name, value);
    }
    const signal = AbortSignal.timeout?.(TIMEOUT_MS);
    const response = await fetch(url.href, { credentials: 'omit', referrerPolicy: 'strict-origin', signal, ...request });
    return response.ok || response.status === 429 ? await response.json() : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Gets a token, or renews one that is past half its life. Cheap when there is nothing to do. Never rejects.
 * @param {Settings} settings
 */
export function refresh({ projectKey: key, initUrl, probeUrl }) {
  const now = Date.now();
  if (now >= renewAt) {
    renewAt = now + RETRY_MS;
    handshake = Promise.all([
      ask(initUrl, { key, renew: token }).then((answer) => {
        if (!answer?.token || !answer.expires_in) return;
        token = answer.token;
        keepQuery = !!answer.keep_query;
        expiresAt = now + answer.expires_in * 1000;
        renewAt = (now + expiresAt) / 2;
      }),
      ask(probeUrl, { key }).then((answer) => {
        probe = answer?.probe || probe;
      }),
    ]);
  }
  return handshake;
}

/**
 * A query can hold what was typed into a search box, so it stays in the browser unless the project keeps it.
 * @param {{url: string, referrer: string}} page
 */
export function shareable(page) {
  const cut = (/** @type {string} */ url) => (keepQuery ? url : url.split(/[?#]/)[0]);
  return { ...page, url: cut(page.url), referrer: cut(page.referrer) };
}

/** What the server has signed. An expired token is held back, since it would be taken for a forged one. */
export function proofs() {
  return Date.now() < expiresAt ? { token, probe: probe || undefined } : {};
}
