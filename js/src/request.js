// Reads a visitor's request, in fetch's shape or in Node's.

/** @typedef {import('../types/index.js').IncomingRequest} IncomingRequest */

/**
 * @param {IncomingRequest | undefined} request
 * @param {string} name In lower case.
 * @returns {string | undefined}
 */
export function header(request, name) {
  const headers = request?.headers;
  if (!headers) return undefined;
  if (typeof headers.get === 'function') return headers.get(name) ?? undefined;
  const lines = Object.entries(headers).flatMap(([key, value]) => (key.toLowerCase() === name ? (value ?? []) : []));
  return lines.length ? lines.join(', ') : undefined;
}

/**
 * A query can hold tokens and what was typed, so it is left out.
 * @param {IncomingRequest | undefined} request
 */
export function pageOf(request) {
  // `URL` would take the path `//admin` for a host.
  const [, host, path] = request?.url?.match(/^(?:https?:\/\/([^/?#]*))?([^?#]*)/i) ?? [];
  return {
    // Some frameworks put the address that they listen on into the URL.
    hostname: header(request, 'host') ?? host,
    path,
    referrer: header(request, 'referer')?.split(/[?#]/)[0],
  };
}

/** The headers that the server lets a signature cover, none of which holds a secret. */
const COVERABLE = /(?<=")(?:date|from|host|origin|(?:accept|content-|sec-ch-|sec-fetch-)[a-z-]*|[a-z-]+-agent)(?=")/g;

/**
 * What the server needs to check a Web Bot Auth signature. Empty for a request with none.
 * @param {IncomingRequest | undefined} request
 * @returns {{headers?: Record<string, string | undefined>, method?: string | undefined, query?: string | undefined}}
 */
export function signedParts(request) {
  const input = header(request, 'signature-input');
  if (!input) return {};
  const names = ['signature', 'signature-input', ...(input.match(COVERABLE) ?? [])];
  return {
    headers: Object.fromEntries(names.map((name) => [name, header(request, name)])),
    method: request?.method,
    query: /"@(query|target-uri|request-target)/.test(input) ? request?.url?.match(/\?[^#]*/)?.[0] : undefined,
  };
}

/** All that the server holds against the agent. None holds a secret. */
const TELLING = ['accept', 'accept-encoding', 'accept-language', 'sec-ch-ua', 'sec-ch-ua-platform', 'sec-fetch-dest']
  .concat(['sec-fetch-mode', 'sec-fetch-site', 'sec-purpose', 'sec-websocket-version', 'http2-settings', 'range', 'via']);

/**
 * The headers that tell a browser from a program which poses as one. A request that accepts nothing was put together
 * by its caller from a few headers, so nothing is sent of it.
 * @param {IncomingRequest | undefined} request
 * @returns {{headers?: Record<string, string | undefined>, visitor_headers?: string, scheme?: string | undefined}}
 */
export function visitorParts(request) {
  if (!request || !(header(request, 'accept') ?? header(request, 'accept-encoding'))) return {};
  const headers = Object.fromEntries(TELLING.map((name) => [name, header(request, name)]));
  return {
    headers: { ...headers, referer: pageOf(request).referrer },
    visitor_headers: 'all',
    // A false claim here can only count against the visitor who makes it, or tell nothing.
    scheme: header(request, 'x-forwarded-proto')?.split(',')[0] ?? request.url?.match(/^https?(?=:)/i)?.[0],
  };
}

/** @type {typeof import('../types/index.js').isPageRequest} */
export const isPageRequest = (request) =>
  ['GET', 'HEAD'].includes(request.method ?? 'GET') &&
  (header(request, 'sec-fetch-dest') ?? 'document') === 'document' &&
  !/prefetch/i.test(header(request, 'sec-purpose') ?? header(request, 'purpose') ?? '');

/** How crawlers that are built on a browser add their own name to its agent. */
const NAMES_A_CRAWLER = /compatible;|https?:\/\//i;

/** @type {typeof import('../types/index.js').looksLikeBrowser} */
export const looksLikeBrowser = (request) => {
  // An agent that works a browser is known by its signature alone.
  if (header(request, 'signature-input')) return false;
  const agent = header(request, 'user-agent') ?? '';
  // Not `Sec-Fetch-Mode`, which Node's own fetch sends.
  return !!header(request, 'sec-fetch-site') && agent.startsWith('Mozilla/') && !NAMES_A_CRAWLER.test(agent);
};
