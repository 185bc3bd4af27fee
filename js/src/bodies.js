// Hits and submissions, as the routes take them.

import { clientIp, parseAddress } from './address.js';
import { header, pageOf, signedParts, visitorParts } from './request.js';

/** @import { VisitorOptions, Hit, Submission } from '../types/index.js' */

/** React adds these to the form of a server action. */
const REACT_FIELD = '$ACTION_';

/**
 * @param {Hit | Submission} source
 * @param {VisitorOptions} options
 */
function visitor({ request, ip, userAgent }, options) {
  return {
    ip: ip == null ? request && clientIp(request, options) : parseAddress(ip),
    // With none at all, the server would take this process's agent for the visitor's.
    agent: userAgent ?? header(request, 'user-agent') ?? '',
    own: options.visitorHeaders === false ? {} : visitorParts(request),
  };
}

/**
 * @param {Hit} hit
 * @param {VisitorOptions} options
 */
export function reportBody(hit, options) {
  const { ip, agent, own } = visitor(hit, options);
  const page = pageOf(hit.request);
  const { hostname = page.hostname, referrer = page.referrer, action } = hit;
  const { query = '', ...signed } = signedParts(hit.request);
  const path = hit.path ?? (page.path && page.path + query);
  // A signed agent is judged by its signature.
  return { ip, ua: agent, hostname, path, referrer, action, ...(signed.headers ? signed : own) };
}

/**
 * A name that comes again makes an array.
 * @param {Submission['fields']} fields
 * @returns {Map<string, unknown>}
 */
function valuesOf(fields) {
  if (typeof fields.getAll !== 'function') return new Map(Object.entries(fields));
  /** @type {Map<string, string[]>} */
  const lists = new Map();
  for (const [name, value] of /** @type {FormData} */ (fields)) {
    if (typeof value !== 'string' || name.startsWith(REACT_FIELD)) continue;
    if (!lists.get(name)?.push(value)) lists.set(name, [value]);
  }
  return new Map([...lists].map(([name, list]) => [name, list.length > 1 ? list : list[0]]));
}

/**
 * @param {Submission} submission
 * @param {VisitorOptions} options
 */
export function checkBody(submission, options) {
  const { formId, fields, request, honeypot, metadata } = submission;
  const { ip, agent, own } = visitor(submission, options);
  const values = valuesOf(fields);
  const honeypot_field = honeypot ? (values.get(honeypot) ?? '') : undefined;
  if (honeypot) values.delete(honeypot);
  // The beacon knows the page better: a referrer policy may cut this to the origin.
  const url = values.get('_fs_signals') || metadata?.signals ? undefined : pageOf(request).referrer;
  return {
    form_id: formId,
    form_data: Object.fromEntries(values),
    metadata: { ip, user_agent: agent, honeypot_field, url, ...own, ...metadata },
  };
}
