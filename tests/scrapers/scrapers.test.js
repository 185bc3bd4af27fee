// Scraping tools that pose as Chrome, and real browsers, before the documented nginx config with TLS.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";

import { addExtra as extendPlaywright } from "playwright-extra";
import { chromium } from "playwright-core";
import puppeteer from "puppeteer-core";
import { addExtra as extendPuppeteer } from "puppeteer-extra";
import stealth from "puppeteer-extra-plugin-stealth";

import { FLAGS, startUndriven } from "../browser/support/chromium.js";
import { repository, startFormshield } from "../browser/support/formshield.js";
import { startGateway } from "../browser/support/gateways.js";
import { startSite } from "../browser/support/site.js";
import { eventually, onPath, start, temporaryDirectory } from "../browser/support/system.js";

const run = promisify(execFile);
const formshield = await startFormshield();
const [site, dir] = [await startSite(), temporaryDirectory()];
after(() => Promise.all([formshield.stop(), site.stop(), dir.remove()]));
await formshield.run("policy", "set", "--mode", "enforce", "--on-review", "challenge");

const [key, certificate, authorityKey, authority] = ["key", "certificate", "authority-key", "authority"].map((name) => join(dir.path, name));
const issue = (key, out, ...more) => run("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", out, ...more]);
await issue(authorityKey, authority, "-subj", "/CN=Test authority");
const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"];
await issue(key, certificate, "-CA", authority, "-CAkey", authorityKey, ...subject);
const major = (await run(onPath("chromium"), ["--version"])).stdout.match(/\d+/)[0];
const agent = `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${major}.0.0.0 Safari/537.36`;

async function nginx(t, scheme) {
  const changes = scheme === "https" ? { "listen 80": ` ssl http2; ssl_certificate ${certificate}; ssl_certificate_key ${key}` } : {};
  const options = { shieldPort: new URL(formshield.url).port, sitePort: site.port, key: formshield.secretKey, changes };
  return `${scheme}://${scheme === "https" ? "localhost" : "shop.test"}:${(await startGateway(t, "nginx", options)).port}`;
}

const python = (name) => async (url) =>
  JSON.parse((await run(process.env.SCRAPERS_PYTHON, [repository("tests/scrapers/clients.py"), name, url, agent])).stdout);

const driven = (launcher) => async (url) => {
  const browser = await launcher.use(stealth()).launch({ executablePath: onPath("chromium"), args: [...FLAGS, "--ignore-certificate-errors"] });
  try {
    const page = await browser.newPage();
    await page.goto("about:blank");
    return [(await page.goto(url, { waitUntil: "domcontentloaded" })).status()];
  } finally {
    await browser.close();
  }
};

const LIBRARIES = ["requests", "requests, headers copied", "httpx", "httpx, headers copied", "aiohttp", "Scrapy", "curl_cffi", "curl_cffi, own agent", "curl_cffi, no referrer"];
const SCRAPERS = {
  ...Object.fromEntries(LIBRARIES.map((name) => [name, python(name)])),
  "Playwright with stealth": driven(extendPlaywright(chromium)),
  "Puppeteer with stealth": driven(extendPuppeteer(puppeteer)),
};

test("at least 60% of the set-ups are challenged within two requests", async (t) => {
  const origin = await nginx(t, "https");
  let stopped = 0;
  for (const [number, [name, scrape]] of Object.entries(SCRAPERS).entries()) {
    const statuses = await scrape(`${origin}/scraper-${number}`);
    await formshield.settle();
    const sql = "SELECT groupUniqArrayArray(header_tells) AS tells FROM formshield.observations WHERE extract(path, '\\\\d+') = {number:String}";
    t.diagnostic(`${name}: ${statuses}; ${(await formshield.query(sql, { number }))[0].tells}`);
    stopped += statuses.includes(401) ? 1 : 0;
  }
  assert.ok(stopped >= 0.6 * Object.keys(SCRAPERS).length, `${stopped} were`);
});

async function startFirefox(url) {
  const profile = temporaryDirectory();
  await run("certutil", ["-N", "--empty-password", "-d", `sql:${profile.path}`]);
  await run("certutil", ["-A", "-n", "authority", "-t", "C,,", "-i", authority, "-d", `sql:${profile.path}`]);
  // Every name resolves to loopback.
  writeFileSync(join(profile.path, "user.js"), 'user_pref("network.dns.forceResolve", "127.0.0.1");user_pref("dom.security.https_first", false);user_pref("network.proxy.type", 0);');
  const env = { ...process.env, HOME: profile.path, MOZ_DISABLE_NONLOCAL_CONNECTIONS: "1" };
  const firefox = start(onPath("firefox-esr"), ["--headless", "--no-remote", "--profile", profile.path, url], { env });
  return { stop: () => firefox.stop().then(profile.remove) };
}

const BROWSERS = {
  chromium: (url) => startUndriven(url, { args: ["--headless", `--user-agent=${agent}`, "--ignore-certificate-errors", "--remote-debugging-port=0"] }),
  firefox: startFirefox,
};

for (const [name, open] of Object.entries(BROWSERS)) {
  for (const scheme of ["https", "http"]) {
    test(`real ${name} on ${scheme} shows no sign on a typed address, a script's fetch, a frame, a link, a reload or a post`, async (t) => {
      const base = `/${name}-${scheme}`;
      site.page(`${base}/typed`, `<iframe src="frame"></iframe><script>fetch("fetched").then(() => (location = "linked"))</script>`);
      const reloadThenPost = "sessionStorage.reloaded ? document.forms[0].submit() : ((sessionStorage.reloaded = 1), location.reload())";
      site.page(`${base}/linked`, `<form method="post" action="posted"></form><script>${reloadThenPost}</script>`);
      const browser = await open(`${await nginx(t, scheme)}${base}/typed`);
      t.after(browser.stop);
      await eventually("the post", () => site.to(`${base}/posted`).length, 20_000);
      await formshield.settle();
      const sql = "SELECT path, decision, header_tells FROM formshield.observations WHERE startsWith(path, {base:String})";
      const rows = await formshield.query(sql, { base: `${base}/` });
      assert.ok(rows.length >= 5);
      assert.deepEqual(rows.filter((row) => row.decision !== "allow" || row.header_tells.length), []);
    });
  }
}
