// The three public functions. None throws or rejects.

import { describeBehaviour, watchBehaviour } from './behaviour.js';
import { describeBrowser, inspect } from './browser.js';
import { attribute } from './elements.js';
import { watchForms } from './forms.js';
import { attempt, listen } from './guard.js';
import { watchRoutes } from './routes.js';
import { ask, proofs, refresh, shareable } from './server.js';
import { keepSession, readSession } from './session.js';
import { settle } from './settings.js';

/** @typedef {import('./settings.js').Settings} Settings */

const MAX_URL = 2048;

/** @type {Settings | undefined} */
let active;
/**
 * Settles when the page is shown and the browser has been inspected.
 * @type {Promise<void> | undefined}
 */
let ready;
/** @type {string | undefined} */
let previousRoute;

/**
 * @param {Settings} settings
 * @param {string | null} [action]
 */
function describePage(settings, action) {
  return {
    key: settings.projectKey,
    url: location.href.slice(0, MAX_URL),
    referrer: (previousRoute ?? document.referrer).slice(0, MAX_URL),
    action: action || settings.action,
  };
}

/** @param {Settings} settings */
function describeVisitor(settings) {
  return { ...describeBrowser(), session: settings.session ? attempt(readSession) : undefined };
}

/**
 * @param {Settings} settings
 * @returns {Promise<void>}
 */
function start(settings) {
  if (settings.session) attempt(keepSession);
  const renew = () => refresh(settings);
  renew();
  if (settings.mode !== 'pageload') {
    watchBehaviour(renew);
    watchForms(settings, signals);
    listen(window, 'pageshow', renew);
    listen(document, 'visibilitychange', () => document.hidden || renew());
  }
  return inspect(settings.worker);
}

/**
 * Only the first call with a key has an effect, and none has outside a browser.
 * @param {import('./settings.js').Options} options
 * @param {string} scriptUrl
 */
export function begin(options, scriptUrl) {
  attempt(() => {
    if (active || typeof document === 'undefined') return;
    if (!options.projectKey) {
      console.warn('FormShield: the project key is missing');
      return;
    }
    // Its first request tells the server, which retires the key.
    if (options.projectKey.startsWith('fs_live_')) console.warn('FormShield: this secret key is now public; use the publishable key');
    const settings = (active = settle(options, scriptUrl));
    ready = new Promise((resolve) => {
      const show = () => resolve(attempt(() => start(settings)));
      if (/** @type {{prerendering?: boolean}} */ (document).prerendering) listen(document, 'prerenderingchange', show);
      else show();
    });
    if (settings.mode === 'forms') return;
    pageview();
    if (!settings.spa) return;
    watchRoutes((previousUrl) => {
      previousRoute = previousUrl;
      pageview();
    });
  });
}

/**
 * @param {string} [action]
 * @returns {Promise<void>}
 */
export async function pageview(action) {
  const settings = active;
  if (!settings) return;
  // Read now, since the route may change during the handshake. A router's hook may pass an argument of its own.
  const page = attempt(() => describePage(settings, typeof action === 'string' ? action : ''));
  await ready;
  await refresh(settings);
  const signed = proofs();
  const body = attempt(() => page && JSON.stringify({ ...shareable(page), ...signed, ...describeVisitor(settings) }));
  // With no token, a visitor would be blamed for the server's absence.
  if (signed.token && body) await ask(settings.collectUrl, {}, { method: 'POST', body, keepalive: true });
}

/**
 * The hidden field's JSON, at once, from what is at hand. Empty before `init`.
 * @param {HTMLFormElement} [form]
 * @returns {string}
 */
export function signals(form) {
  const settings = active;
  if (!settings) return '';
  const describe = () => ({
    ...shareable(describePage(settings, attribute(form, 'data-fs-action'))),
    ...proofs(),
    ...describeVisitor(settings),
    form_id: attribute(form, 'id') || attribute(form, 'name') || undefined,
    form: describeBehaviour(form),
  });
  return attempt(() => JSON.stringify(describe())) ?? '';
}
