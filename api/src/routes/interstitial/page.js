// The interstitial: solves a challenge, trades it for a pass, and loads the page that was asked for.

import { solve } from "./solve.js";

const PREFIX = "/.formshield/";
const ANSWER_WAIT_MS = 15_000;
const VISITS = "_fs_challenged";
/** A page that comes back this often in a minute would do so for ever. */
const MAX_VISITS = 3;

const status = /** @type {HTMLElement} */ (document.getElementById("status"));
const again = /** @type {HTMLElement} */ (document.getElementById("again"));

/**
 * @param {string} name
 * @param {RequestInit} [options]
 */
async function call(name, options) {
  const response = await fetch(PREFIX + name, { signal: AbortSignal.timeout?.(ANSWER_WAIT_MS), ...options });
  if (!response.ok) throw new Error(`${name}: ${response.status}`);
  return response;
}

/** Whether the browser now holds a pass. */
async function earnPass() {
  const challenge = await (await call("challenge", { method: "POST" })).json();
  const payload = btoa(JSON.stringify({ challenge, solution: await solve(challenge.parameters) }));
  await call("pass", { method: "POST", headers: { "X-FormShield-Solution": payload } });
  return (await (await call("pass")).json()).valid === true;
}

/** Counts this visit among those of the last minute. Null if the browser stores nothing. */
function countVisit() {
  try {
    /** @type {number[]} */
    const earlier = JSON.parse(sessionStorage.getItem(VISITS) ?? "[]");
    const visits = [...earlier.filter((at) => Date.now() - at < 60_000), Date.now()];
    sessionStorage.setItem(VISITS, JSON.stringify(visits));
    return visits.length;
  } catch {
    return null;
  }
}

/** A reload keeps the query, the fragment and a posted form. */
function goOn() {
  if (location.pathname.startsWith(PREFIX)) location.replace("/");
  else location.reload();
}

/**
 * @param {string} message
 * @param {string} label
 */
function offer(message, label) {
  status.textContent = message;
  again.textContent = label;
  again.hidden = false;
}

async function run() {
  status.textContent = "This takes a moment, and there is nothing that you need to do.";
  const hasPass = await earnPass().catch(() => null);
  const visits = countVisit();
  if (hasPass === false) {
    offer("The check needs a cookie to remember you. Allow cookies for this site, then try again.", "Try again");
  } else if (visits === null ? !hasPass : visits >= MAX_VISITS) {
    offer("The check could not be finished. If this goes on, please contact the site's owner.", "Try again");
  } else {
    // After a fault too: while FormShield is away, the proxy serves the site.
    offer("Loading the page.", "Continue");
    goOn();
  }
}

again.addEventListener("click", goOn);
run();
