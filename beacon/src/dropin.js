// The entry of `/s.js`: has each submission checked, and drops the spam. Whatever fails, the form goes through.

import { attribute, find, PERSONAL, watchRoots } from './elements.js';
import { fieldsOf, notePasswords } from './fields.js';
import { attempt, listen } from './guard.js';
import { holdScriptSubmits, holdSubmits } from './hold.js';
import { addHoneypot, isHoneypotFilled } from './honeypot.js';
import { ask } from './server.js';

/** @typedef {{key: string, checkUrl: string}} Account */
/** @typedef {{verdict?: string, warning?: string, metadata?: {flood?: Answer | null}}} Answer */

const VERDICT_WAIT_MS = 3000;
// A page may submit again once its own validation or CAPTCHA is done.
const PASS_LASTS_MS = 10000;
const STARTED = Symbol.for('formshield.drop-in');

/** @type {WeakMap<HTMLFormElement, {content: string, until: number}>} */
const passes = new WeakMap();

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} [submitter]
 */
function isProtected(form, submitter) {
  const method = (attribute(submitter, 'formmethod') ?? attribute(form, 'method'))?.toLowerCase();
  return attribute(form, 'data-fs-ignore') === null && method !== 'dialog' && (method === 'post' || !!find(form, PERSONAL));
}

/**
 * The beacon's JSON, if the page has a beacon with the same key. Another project's token would count as forged.
 * @param {string} key
 * @param {HTMLFormElement} form
 */
function beaconSignals(key, form) {
  const beacon = /** @type {{FormShield?: typeof import('../formshield.esm.js')}} */ (window).FormShield;
  const json = beacon?.signals(form) || attribute(find(form, '[name=_fs_signals]'), 'value');
  return json && JSON.parse(json).key === key ? json : undefined;
}

/**
 * @param {Account} account
 * @param {HTMLFormElement} form
 * @param {object} content
 * @returns {Promise<Answer | undefined>}
 */
function askVerdict({ key, checkUrl }, form, content) {
  const body = JSON.stringify({
    key,
    ...content,
    // From the start of the navigation, so neither a cached page nor a late script changes it.
    timing: Math.round(performance.now()),
    url: location.origin + location.pathname,
    form_id: attribute(form, 'id') || attribute(form, 'name') || undefined,
    signals: attempt(() => beaconSignals(key, form)),
  });
  const answer = ask(checkUrl, {}, { method: 'POST', body });
  return Promise.race([answer, new Promise((resolve) => setTimeout(resolve, VERDICT_WAIT_MS))]);
}

/**
 * Resolves to whether the form may go. Undefined if there is nothing to ask.
 * @param {Account} account
 * @param {HTMLFormElement} form
 */
function check(account, form) {
  // The honeypot's own text stays here: a password manager may have put a secret into it.
  const asked = { fields: fieldsOf(form), honeypot: isHoneypotFilled(form) ? 'filled' : '' };
  const [content, pass] = [JSON.stringify(asked), passes.get(form)];
  if (!asked.honeypot && !Object.keys(asked.fields).length) return undefined;
  if (pass?.content === content && Date.now() < pass.until) return undefined;
  return askVerdict(account, form, asked).then((reply) => {
    // An address that is over its limit gets a 429. Of its forms, only those that were judged to be ham go on.
    const flood = reply?.metadata?.flood;
    const answer = flood === undefined ? reply : { ...flood, verdict: flood?.verdict === 'ham' ? 'ham' : 'spam' };
    const warning = answer?.verdict ? answer.warning : 'the check failed, so the form is sent unchecked';
    if (warning) console.warn(`FormShield: ${warning}`);
    if (answer?.verdict !== 'spam') {
      passes.set(form, { content, until: Date.now() + PASS_LASTS_MS });
      return true;
    }
    const blocked = new CustomEvent('formshield:blocked', { detail: answer, bubbles: true, composed: true });
    EventTarget.prototype.dispatchEvent.call(form, blocked);
    return false;
  });
}

/**
 * Keeps a honeypot in each form of `root`, as forms come and are redrawn.
 * @param {Document | ShadowRoot} root
 */
function prepareForms(root) {
  let due = false;
  const prepare = () => {
    due = false;
    notePasswords(root);
    // In a form that is half parsed, the honeypot would land among the page's fields.
    if (document.readyState === 'loading') return;
    for (const form of root.querySelectorAll('form')) {
      if (isProtected(form) && find(form, 'textarea,input:not([type=hidden],[type=submit])')) addHoneypot(form);
    }
  };
  new MutationObserver(() => {
    // By a timer, so that a page which removes the honeypot as it appears cannot freeze.
    if (!due) setTimeout(() => attempt(prepare));
    due = true;
  }).observe(root, { childList: true, subtree: true, attributeFilter: ['type', 'method'] });
  listen(document, 'readystatechange', prepare);
  prepare();
}

attempt(() => {
  const tag = /** @type {HTMLScriptElement} */ (document.currentScript);
  const key = tag.dataset.key?.trim();
  if (!key) return console.warn('FormShield: data-key is missing');
  // A browser with no `requestSubmit` could hold a form, but not send it on.
  if (STARTED in window || !HTMLFormElement.prototype.requestSubmit) return;
  Object.defineProperty(window, STARTED, {});
  const account = { key, checkUrl: new URL('/api/v1/check', tag.src).href };
  /** @type {import('./hold.js').Check} */
  const checkProtected = (form, submitter) => (isProtected(form, submitter) ? check(account, form) : undefined);
  holdScriptSubmits(checkProtected);
  watchRoots((root) => {
    holdSubmits(root, checkProtected);
    prepareForms(root instanceof ShadowRoot ? root : document);
  });
});
