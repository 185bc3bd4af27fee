// Counts how the page is used. It never reads an event's key or data, and of its place only whether that was a centre.

import { attempt, listen } from './guard.js';

// Screen readers and voice control make clicks with no pointer, and dictation makes input with no keys.
const counts = { keys: 0, pointer: 0, touch: 0, clicks: 0, inputs: 0, paste: 0, untrusted: 0 };
/** @type {Record<string, keyof typeof counts>} */
const COUNTED = {
  keydown: 'keys',
  pointerdown: 'pointer',
  touchstart: 'touch',
  click: 'clicks',
  input: 'inputs',
  paste: 'paste',
};

/** @type {number | undefined} */
let watchedSince;
/** @type {number | undefined} */
let firstInteraction;
let moves = 0;
/** @type {number | undefined} */
let centred;

/**
 * A driver puts the mouse on the middle of an element in one step.
 * @param {Event} event
 */
function noteCentre(event) {
  const { pointerType, clientX, clientY, target } = /** @type {PointerEvent} */ (event);
  const { x, y, width, height } = /** @type {Element} */ (target).getBoundingClientRect();
  const offCentre = Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY);
  if (pointerType === 'mouse' && moves < 2 && offCentre < 1) centred = (centred ?? 0) + 1;
  moves = 0;
}

/** @param {() => unknown} onUse Called at each event. */
export function watchBehaviour(onUse) {
  const since = (watchedSince = performance.now());
  listen(window, 'pointermove', () => moves++);
  listen(window, 'pointerdown', noteCentre);
  for (const [type, name] of Object.entries(COUNTED)) {
    listen(window, type, ({ isTrusted }) => {
      counts[isTrusted ? name : 'untrusted']++;
      if (isTrusted) firstInteraction ??= Math.round(performance.now() - since);
      onUse();
    });
  }
}

/**
 * Undefined if nothing was watched: counts of zero would say that nobody was there.
 * @param {HTMLFormElement} [form]
 */
export function describeBehaviour(form) {
  if (watchedSince === undefined) return undefined;
  return {
    ...counts,
    centred,
    // The prefixed name is the one that every engine knows.
    autofill: attempt(() => Element.prototype.querySelectorAll.call(form, ':-webkit-autofill').length),
    first_interaction_ms: firstInteraction,
    submit_ms: Math.round(performance.now() - watchedSince),
  };
}
