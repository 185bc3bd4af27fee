// The entry of `/js/formshield.js`: starts from its own script tag.

import { begin, pageview, signals } from './beacon.js';
import { attempt } from './guard.js';

/** @typedef {import('./settings.js').Options} Options */

attempt(() => {
  const holder = /** @type {{FormShield?: typeof import('../formshield.esm.js')}} */ (window);
  const tag = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  // A second copy of the script hands over to the first.
  const api = holder.FormShield?.init
    ? holder.FormShield
    : (holder.FormShield = { init: (options) => begin(options, tag?.src || location.href), pageview, signals });
  const data = tag?.dataset;
  if (!data?.fsProjectKey) return;
  const isOn = (value = 'off') => !/^(false|off|0)$/i.test(value);
  api.init({
    projectKey: data.fsProjectKey,
    mode: /** @type {Options['mode']} */ (data.fsMode),
    action: data.fsAction,
    formSelector: data.fsFormSelector,
    field: data.fsField,
    initUrl: data.fsInitUrl,
    collectUrl: data.fsCollectUrl,
    probeUrl: data.fsProbeUrl,
    spa: isOn(data.fsSpa),
    session: isOn(data.fsSession),
    worker: isOn(data.fsWorker),
  });
});
