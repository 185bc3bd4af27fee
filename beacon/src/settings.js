// The options, with their defaults filled in.

/** @typedef {import('../formshield.esm.js').Options} Options */
/** @typedef {Required<Omit<Options, 'origin'>>} Settings */

/**
 * @param {Options} options
 * @param {string} scriptUrl Where the beacon was loaded from.
 * @returns {Settings}
 */
export function settle(options, scriptUrl) {
  const at = (/** @type {string} */ path) => new URL(path, options.origin || scriptUrl).href;
  return {
    projectKey: options.projectKey,
    mode: options.mode || 'auto',
    action: options.action || 'pageview',
    formSelector: options.formSelector || 'form',
    field: options.field || '_fs_signals',
    initUrl: options.initUrl || at('/v1/handshake'),
    collectUrl: options.collectUrl || at('/v1/collect'),
    probeUrl: options.probeUrl || at('/v1/probe'),
    spa: !!options.spa,
    session: !!options.session,
    worker: !!options.worker,
  };
}
