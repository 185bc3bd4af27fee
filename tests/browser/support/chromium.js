// Chromium, started in each of the ways that tests need: by Playwright, by ChromeDriver, and with no driver.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

import { chromium } from "playwright-core";

import { onPath, PATIENCE_MS, start, temporaryDirectory } from "./system.js";

const executable = () => onPath("chromium");

export const FLAGS = [
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--disable-gpu",
  "--no-proxy-server",
  "--password-store=basic",
  // Only loopback resolves. A name under .test gives a page that is no secure context.
  "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

const CLOSE_MS = 5000;

export const SCREEN = { width: 1200, height: 800 };

/** A Playwright `Browser`, headless. */
export function launchPlaywright({ args = [], ...options } = {}) {
  return chromium.launch({ executablePath: executable(), args: [...FLAGS, ...args], ...options });
}

/** A page in a fresh profile, closed after test `t`. Its uncaught exceptions gather in `page.errors`. */
export async function newPage(t, browser, options) {
  const context = await browser.newContext(options);
  // Closing has no time limit of its own, and may meet a page in mid-navigation. What stays ends with the browser.
  t.after(() => Promise.race([context.close(), sleep(CLOSE_MS, null, { ref: false })]));
  context.setDefaultTimeout(PATIENCE_MS);
  const page = Object.assign(await context.newPage(), { errors: [] });
  page.on("pageerror", (error) => page.errors.push(error.message));
  return page;
}

/** A headless session of ChromeDriver, ended after test `t`. Gives a function that posts a WebDriver command. */
export async function startWebDriver(t) {
  const profile = temporaryDirectory();
  const driver = start(onPath("chromedriver"), ["--port=0"], { env: { ...process.env, TMPDIR: profile.path } });
  t.after(() => driver.stop().then(profile.remove));
  const [, port] = await driver.until("it listened", () => driver.output.stdout.match(/successfully on port (\d+)/));
  const post = async (path, body) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method: "POST", body: JSON.stringify(body) });
    const { value } = await response.json();
    assert.ok(response.ok, value?.message);
    return value;
  };
  const options = { binary: executable(), args: [...FLAGS, "--headless"] };
  const { sessionId } = await post("/session", { capabilities: { alwaysMatch: { "goog:chromeOptions": options } } });
  return (command, body = {}) => post(`/session/${sessionId}/${command}`, body);
}

/** Opens `url` in a Chromium that nothing is attached to. */
export function startUndriven(url, { args = [], env = process.env } = {}) {
  const profile = temporaryDirectory();
  const flags = [...FLAGS, `--user-data-dir=${profile.path}`, ...args, url];
  const browser = start(executable(), flags, { env: { ...env, TMPDIR: profile.path } });
  return { ...browser, stop: () => browser.stop().then(profile.remove) };
}

/** A Chromium window that fills a screen of Xvfb, with a mouse and a keyboard. It cannot tell them from a person's. */
export async function startDesktop() {
  const { width, height } = SCREEN;
  // Without -noreset the server restarts whenever its last client leaves, and refuses a browser that is just starting.
  const settings = ["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", `${width}x${height}x24`];
  const screen = start(onPath("Xvfb"), settings);
  const [display] = await screen.until("it had a display", () => screen.output.stdout.match(/^\d+(?=\n)/));
  const env = { ...process.env, DISPLAY: `:${display}`, WAYLAND_DISPLAY: undefined };
  const xdotool = async (...args) => (await promisify(execFile)(onPath("xdotool"), args.map(String), { env })).stdout;
  const args = ["--ozone-platform=x11", "--window-position=0,0", `--window-size=${width},${height}`];
  const browser = startUndriven("about:blank", { args, env });
  const windows = () => xdotool("search", "--onlyvisible", "--name", "about:blank").catch(() => "");
  const [window] = (await browser.until("it had a window", windows)).split("\n");
  // No window manager runs, so nothing else gives the window the keyboard.
  await xdotool("windowfocus", "--sync", window);

  const press = (...keys) => xdotool("key", "--delay", 80, ...keys);
  return {
    press,
    type: (text) => xdotool("type", "--delay", 150, text),
    pause: (seconds) => xdotool("sleep", seconds),
    async open(url) {
      await press("ctrl+l");
      await xdotool("type", "--delay", 5, url);
      // Delete drops what the address bar has completed from the history.
      await press("Delete", "Return");
    },
    /** Moves to a point of the screen in a few steps, and clicks. */
    click(x, y) {
      const steps = [60, 34, 15, 4, 0].flatMap((away) => ["mousemove", x - away, y + (away >> 1), "sleep", 0.03]);
      return xdotool(...steps, "mousedown", 1, "sleep", 0.06, "mouseup", 1);
    },
    stop: () => browser.stop().then(() => screen.stop("SIGTERM")),
  };
}
