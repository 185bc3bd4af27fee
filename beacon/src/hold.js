// Holds a submit until there is a verdict, then repeats it as the visitor made it.

import { controlsOf } from './fields.js';
import { attempt, listen } from './guard.js';

/** @typedef {{submitter: HTMLElement | null, enabled: HTMLInputElement[]}} Submit */
/**
 * Resolves to whether the form may go. Undefined leaves the submit alone.
 * @typedef {(form: HTMLFormElement, submitter: HTMLElement | null) => Promise<boolean> | undefined} Check
 */

/** @type {Map<HTMLFormElement, Submit>} */
const held = new Map();
/** @type {HTMLFormElement | undefined} */
let releasing;

/**
 * A page may have disabled controls or replaced the button meanwhile, in the belief that the form was on its way.
 * @param {HTMLFormElement} form
 * @param {Submit} submit
 */
function release(form, { submitter, enabled }) {
  const disabled = enabled.filter((control) => control.disabled);
  for (const control of disabled) control.disabled = false;
  const standIn = submitter?.isConnected === false ? /** @type {HTMLElement} */ (submitter.cloneNode()) : undefined;
  if (standIn) Element.prototype.append.call(form, standIn);
  releasing = form;
  const send = (/** @type {HTMLElement | null} */ button) => {
    HTMLFormElement.prototype.requestSubmit.call(form, button);
    return true;
  };
  // It throws for a button that is no longer a submit button.
  if (!attempt(() => send(standIn ?? submitter))) attempt(() => send(null));
  releasing = undefined;
  standIn?.remove();
  for (const control of disabled) control.disabled = true;
}

/**
 * @param {EventTarget} root
 * @param {Check} check
 */
export function holdSubmits(root, check) {
  /** @param {SubmitEvent} event */
  const hold = (event) => {
    const { target: form, submitter } = event;
    // An event that a script made up sends nothing, so repeating it as a real one would change the page.
    if (!(form instanceof HTMLFormElement) || form === releasing || !event.isTrusted || event.defaultPrevented) return;
    const submit = { submitter, enabled: controlsOf(form).filter((control) => !control.disabled) };
    const waiting = held.get(form);
    if (waiting) {
      waiting.submitter = submitter;
    } else {
      const verdict = check(form, submitter);
      if (!verdict) return;
      held.set(form, submit);
      verdict.catch(() => true).then((mayGo) => {
        if (held.get(form) === submit && held.delete(form) && mayGo) release(form, submit);
      });
    }
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  root.addEventListener('submit', (event) => attempt(() => hold(/** @type {SubmitEvent} */ (event))), true);
  // Someone who left during the wait does not expect Back to send the form.
  listen(window, 'pagehide', () => held.clear());
}

/**
 * Holds `form.submit()`, which fires no event. A page takes that call to be immediate, and may reset or remove the form
 * right after it. So what is sent is the data of that moment.
 * @param {Check} check
 */
export function holdScriptSubmits(check) {
  const { submit } = HTMLFormElement.prototype;
  /** @param {HTMLFormElement} form */
  const hold = (form) => {
    if (held.has(form)) return true;
    const verdict = form.isConnected && form !== releasing && check(form, null);
    if (!verdict) return false;
    const [entries, waiting] = [[...new FormData(form)], { submitter: null, enabled: [] }];
    /** @param {Event} event */
    const restore = (event) => {
      const { formData } = /** @type {FormDataEvent} */ (event);
      for (const name of new Set(formData.keys())) formData.delete(name);
      for (const [name, value] of entries) formData.append(name, value);
    };
    held.set(form, waiting);
    verdict.catch(() => true).then((mayGo) => {
      if (held.get(form) !== waiting || !held.delete(form) || !mayGo) return;
      const isGone = !form.isConnected;
      if (isGone) document.body.append(form);
      EventTarget.prototype.addEventListener.call(form, 'formdata', restore, { once: true });
      submit.call(form);
      if (isGone) Element.prototype.remove.call(form);
    });
    return true;
  };
  HTMLFormElement.prototype.submit = function () {
    if (!attempt(() => hold(this))) submit.call(this);
  };
}
