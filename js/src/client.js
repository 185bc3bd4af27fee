// `report` and `check`, which fail open.

import { checkBody, reportBody } from './bodies.js';
import { asError, FormShieldError, warn } from './errors.js';
import { post } from './transport.js';

/** @import { Checked } from '../types/index.js' */

const MAX_TIMER_MS = 2 ** 31 - 1;
/** Nothing waits for a report, so while the server hangs each would hold one more socket. */
const MAX_PENDING_REPORTS = 256;

const REPORT = {
  path: '/v1/report',
  maxBytes: 4 << 20,
  /** @type {(answer: any) => string[] | undefined} */
  read: (answer) => (answer?.ok === true ? (answer.request_ids ?? [answer.request_id]) : undefined),
};

const CHECK = {
  path: '/v1/check',
  maxBytes: 1 << 20,
  /** @type {(answer: any) => Checked | undefined} */
  read: (answer) =>
    ['allow', 'review', 'block'].includes(answer?.data?.decision)
      ? { checked: true, id: answer.metadata?.request_id, ...answer.data }
      : undefined,
};

/**
 * A sender can cause these at will, so they must not be a way past the check.
 * @param {FormShieldError} error
 */
function isSubmissionsFault({ code, status }) {
  return status === 413 || ['INVALID_INPUT', 'PAYLOAD_TOO_LARGE', 'VALIDATION_ERROR'].includes(code);
}

/** @type {typeof import('../types/index.js').createClient} */
export const createClient = ({ url, key, timeoutMs = 3000, ipFrom, proxies = 1, visitorHeaders, onError = warn, fetch }) => {
  for (const [name, value] of Object.entries({ timeoutMs, proxies })) {
    if (!Number.isInteger(value) || value < 1 || value > MAX_TIMER_MS) {
      throw new RangeError(`FormShield: \`${name}\` must be a whole number from 1 to ${MAX_TIMER_MS}, not ${value}`);
    }
  }
  const connection = { url, key, timeoutMs, fetch };
  const visitor = { ipFrom, proxies, visitorHeaders };
  let pendingReports = 0;

  /** @param {unknown} thrown */
  function failed(thrown) {
    const error = asError(thrown);
    // A handler that throws or rejects must not break the page either.
    (async () => onError(error))().catch(() => warn(error));
    return error;
  }

  return {
    async report(hits) {
      try {
        if (++pendingReports > MAX_PENDING_REPORTS) {
          throw new FormShieldError('BUSY', `a report was dropped, since ${MAX_PENDING_REPORTS} are under way`);
        }
        const body = Array.isArray(hits) ? hits.map((hit) => reportBody(hit, visitor)) : reportBody(hits, visitor);
        return { ok: true, ids: await post(connection, REPORT, body) };
      } catch (thrown) {
        return { ok: false, error: failed(thrown) };
      } finally {
        pendingReports--;
      }
    },

    async check(submission) {
      try {
        return await post(connection, CHECK, checkBody(submission, visitor));
      } catch (thrown) {
        const error = failed(thrown);
        return { checked: false, decision: isSubmissionsFault(error) ? 'review' : 'allow', error };
      }
    },
  };
};
