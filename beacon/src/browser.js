// What the browser says of itself. The server draws the conclusions.

import { attempt } from './guard.js';

/**
 * @typedef {{brand: string, version: string}} Brand
 * @typedef {object} AgentData
 * @property {Brand[]} brands
 * @property {string} platform
 * @property {(hints: string[]) => Promise<{fullVersionList?: Brand[]}>} getHighEntropyValues
 */

// Globals that drivers leave. Each is spelled out far enough that no page's or wallet's own can match.
const TRACES =
  /^(\$?cdc_\w{22}_|__playwright_|__pwInitScripts|__puppeteer_|__(webdriver|selenium|fxdriver|driver)_(evaluate|unwrapped|script_f)|callSelenium$|callPhantom$|__nightmare$|domAutomationController$)/;
const HINTS_WAIT_MS = 500;

/** @type {number | undefined} */
let fullVersions;
/** @type {string | undefined} */
let renderer;
/** @type {true | undefined} */
let workerDiffers;

function agentData() {
  return /** @type {{userAgentData?: AgentData}} */ (navigator).userAgentData;
}

function hasNoPointer() {
  return matchMedia('(any-pointer: none)').matches;
}

/** Empty where there is no WebGL. */
function readRenderer() {
  const gl = document.createElement('canvas').getContext('webgl');
  const info = gl?.getExtension('WEBGL_debug_renderer_info');
  const name = gl ? String(gl.getParameter(info ? info.UNMASKED_RENDERER_WEBGL : gl.RENDERER)) : '';
  gl?.getExtension('WEBGL_lose_context')?.loseContext();
  return name;
}

/** Only the DevTools protocol writes out the stack of an error that the console is given. Nothing is printed. */
function hasDevtools() {
  // An error monitor that has wrapped the console reads stacks too.
  if (!String(console.groupEnd).includes('[native')) return undefined;
  const errors = /** @type {{prepareStackTrace?: unknown}} */ (Error);
  const own = errors.prepareStackTrace;
  /** @type {true | undefined} */
  let isRead;
  errors.prepareStackTrace = () => ((isRead = true), '');
  attempt(() => /** @type {(value: object) => void} */ (console.groupEnd)(new Error()));
  errors.prepareStackTrace = own;
  return isRead;
}

/** Stealth plug-ins change what the page is told, and forget its workers. */
function askWorker() {
  const { userAgent, platform, hardwareConcurrency } = navigator;
  const code = 'n=navigator;postMessage(n.userAgent+n.platform+n.hardwareConcurrency);close()';
  new Worker(URL.createObjectURL(new Blob([code]))).onmessage = ({ data }) => {
    if (data !== userAgent + platform + hardwareConcurrency) workerDiffers = true;
  };
}

/**
 * Reads, once, what takes time. Never rejects.
 * @param {boolean} mayStartWorker A Content Security Policy may forbid it, and a script cannot tell beforehand.
 */
export async function inspect(mayStartWorker) {
  if (mayStartWorker) attempt(askWorker);
  try {
    const hints = await Promise.race([
      agentData()?.getHighEntropyValues(['fullVersionList']),
      /** @type {Promise<undefined>} */ (new Promise((resolve) => setTimeout(resolve, HINTS_WAIT_MS))),
    ]);
    fullVersions = hints?.fullVersionList?.length;
  } catch {
    // A browser may refuse to give them.
  }
  attempt(() => {
    const { width, height } = screen;
    const odd =
      fullVersions === 0 || hasNoPointer() || (width === 800 && height === 600) || (innerHeight === height && outerHeight > height);
    // Starting WebGL can stall a page, so it is done only where the answer could change the verdict.
    if (odd && !navigator.webdriver) renderer = readRenderer();
  });
}

export function describeBrowser() {
  const data = agentData();
  return {
    user_agent: navigator.userAgent,
    vendor: navigator.vendor,
    platform: navigator.platform,
    languages: navigator.languages?.slice(0, 8),
    time_zone: attempt(() => Intl.DateTimeFormat().resolvedOptions().timeZone),
    cores: navigator.hardwareConcurrency,
    touch_points: navigator.maxTouchPoints,
    no_pointer: hasNoPointer(),
    screen: [screen.width, screen.height],
    window: [outerWidth, outerHeight],
    viewport: [innerWidth, innerHeight],
    hints: data && {
      brands: data.brands.map(({ brand, version }) => `${brand}/${version}`),
      platform: data.platform,
      full_versions: fullVersions,
    },
    renderer,
    webdriver: !!navigator.webdriver,
    devtools: attempt(hasDevtools),
    worker_differs: workerDiffers,
    traces: [window, document]
      .flatMap((holder) => Object.getOwnPropertyNames(holder))
      .filter((name) => TRACES.test(name))
      .slice(0, 4),
  };
}
