// The documented configs under real nginx, Caddy and Traefik, the interstitial behind them, and ALTCHA's own solver.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { solveChallenge } from "altcha-lib";
import { deriveKey } from "altcha-lib/algorithms/pbkdf2";
import axe from "axe-core";

import { newPage } from "./support/chromium.js";
import { GATEWAYS, startGateway, startTranslator } from "./support/gateways.js";
import { startSite } from "./support/site.js";
import { drivenSuite } from "./support/suite.js";
import { eventually } from "./support/system.js";

const PERSON = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";
const GOOGLEBOT = "Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)";
const GPTBOT = "Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2; +https://openai.com/gptbot)";
const GOOGLE = "66.249.66.1";
const OPENAI = "132.196.86.10";
const [HOME, AT_GOOGLE, AT_OPENAI] = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
const RULES = `mode = "enforce"
on_review = "challenge"
[[rules]]
name = "closed"
when = 'path == "/closed"'
action = "block"
[[rules]]
name = "doubtful"
when = 'path.contains("/shop")'
action = "review"
`;

const { formshield, browser } = await drivenSuite();
const shieldPort = new URL(formshield.url).port;

async function setPolicy(more = "") {
  writeFileSync(join(formshield.dir, "policy.toml"), RULES + more);
  await formshield.run("policy", "set", "--force", "policy.toml");
}
await setPolicy();

async function begin(t, name, options) {
  const site = await startSite();
  t.after(site.stop);
  const gateway = await startGateway(t, name, { shieldPort, sitePort: site.port, key: formshield.secretKey, ...options });
  const status = async (userAgent, from, headers, path = "/") =>
    (await gateway.ask(path, { from, headers: { "user-agent": userAgent, "accept-language": "en", ...headers } })).status;
  return { site, gateway, status, url: `http://localhost:${gateway.port}` };
}

/** On a busy machine a request may outwait the log or the proxy, and rightly pass. */
const refused = (expected, ask) => eventually(`a ${expected}`, async () => (await ask()) === expected);
const challenged = (page, url) =>
  refused(401, async () => {
    await page.goto("about:blank");
    return (await page.goto(url, { waitUntil: "commit" })).status();
  });
const person = (t, options) => newPage(t, browser, { userAgent: PERSON, ...options });

if (!GATEWAYS.includes("Traefik")) test.skip("SKIPPED: Traefik is not installed");

for (const name of GATEWAYS) {
  test(`${name} serves people and real crawlers, refuses impostors, and fails open`, async (t) => {
    const addresses = { [HOME]: "203.0.113.7", [AT_GOOGLE]: GOOGLE, [AT_OPENAI]: OPENAI };
    const translator = await startTranslator(formshield.url, addresses);
    t.after(translator.stop);
    const { site, gateway, status } = await begin(t, name, { shieldPort: translator.port });

    await refused(403, () => status(GOOGLEBOT, HOME));
    assert.equal(await status(PERSON, HOME), 200);
    assert.equal(await status(GOOGLEBOT, AT_GOOGLE), 200);
    assert.equal(await status(GOOGLEBOT, AT_GOOGLE, {}, "/shop"), 200);
    await refused(401, () => status(PERSON, HOME, { "accept-language": "", "x-formshield-visitor-headers": "some" }));
    await refused(401, () => status(GPTBOT, AT_OPENAI));
    await setPolicy('[bots]\ngptbot = "block"');
    await refused(403, () => status(GPTBOT, AT_OPENAI));
    await setPolicy('[bots]\ngptbot = "allow"');
    assert.equal(await status(GPTBOT, AT_OPENAI), 200);
    await refused(403, () => status(GPTBOT, HOME));
    await setPolicy();

    const own = { "x-forwarded-for": GOOGLE, "x-real-ip": GOOGLE, "x-forwarded-uri": "/", "x-formshield-key": "mine" };
    await refused(403, () => status(GOOGLEBOT, HOME, own));
    await refused(403, () => status(PERSON, HOME, own, "/closed"));
    assert.equal(await status(GOOGLEBOT, AT_GOOGLE, { "x-forwarded-for": "203.0.113.7" }), 200);

    const upload = { from: HOME, method: "POST", headers: { "user-agent": PERSON, "accept-language": "en" }, body: "a".repeat(200_000) };
    assert.equal((await gateway.ask(`/upload/${name}?mail=ann`, upload)).status, 200);
    assert.equal(site.to(`/upload/${name}`)[0].body, upload.body);
    assert.ok(!JSON.stringify(site.requests).includes(formshield.secretKey));
    await formshield.settle();
    const stored = "SELECT source, type, ip, hostname FROM formshield.observations WHERE path = {path:String}";
    assert.deepEqual(await formshield.query(stored, { path: `/upload/${name}` }), [
      { source: "decide", type: "form.submit", ip: "203.0.113.7", hostname: "127.0.0.1" },
    ]);

    translator.isSilent = true;
    assert.equal((await gateway.ask("/hung", upload)).status, 200);
    assert.equal(site.to("/hung")[0].body, upload.body);
  });

  test(`Chromium solves the interstitial behind ${name} and lands on the page that it asked for`, async (t) => {
    const { site, url, status } = await begin(t, name);
    site.page("/shop/item", "<h1>The item</h1>");
    const page = await person(t);
    await challenged(page, `${url}/shop/item?size=m&next=//other.test#reviews`);
    await page.getByText("The item").waitFor();
    assert.equal(page.url(), `${url}/shop/item?size=m&next=//other.test#reviews`);
    assert.equal((await page.goto(`${url}/shop/other`)).status(), 200);
    await refused(403, async () => (await page.goto(`${url}/closed`)).status());

    const [pass] = await page.context().cookies();
    assert.deepEqual([pass.name, pass.httpOnly, pass.sameSite], ["_fs_pass", true, "Lax"]);
    const withPass = (agent, value) => status(agent, HOME, { host: "localhost", cookie: `a=\xff; _fs_pass=${value}` }, "/shop");
    assert.equal(await withPass(PERSON, pass.value), 200);
    await refused(401, () => withPass(`${PERSON} Edg/140.0.0.0`, pass.value));
    await refused(401, () => withPass(PERSON, `A${pass.value}`));
    assert.deepEqual(page.errors, []);
  });

  test(`behind ${name} a solution buys one pass`, async (t) => {
    const { gateway } = await begin(t, name);
    const challenge = JSON.parse((await gateway.ask("/.formshield/challenge", { method: "POST" })).body);
    const payload = btoa(JSON.stringify({ challenge, solution: await solveChallenge({ challenge, deriveKey }) }));
    const trade = (headers) =>
      gateway.ask("/.formshield/pass", { method: "POST", headers: { "x-formshield-solution": payload, ...headers } });
    assert.equal((await trade({ host: "other.test" })).body, '{"reason":"wrong_origin"}');
    assert.match((await trade({ origin: "https://shop.example" })).headers["set-cookie"][0], /^_fs_pass=.*; Secure$/);
    const again = await trade();
    assert.deepEqual([again.status, again.body, again.headers["set-cookie"]], [403, '{"reason":"reused"}', undefined]);
  });
}

test("nginx asks once for a request that it redirects internally, and keeps its own 401", async (t) => {
  const locations = `location /app { try_files /none /index; }
    location /private { auth_basic staff; auth_basic_user_file /dev/null; }
    location / {`;
  const translator = await startTranslator(formshield.url, {});
  t.after(translator.stop);
  const { gateway, site, status } = await begin(t, "nginx", { shieldPort: translator.port, changes: { "location / {": locations } });
  assert.equal(await status(PERSON, HOME, {}, "/app"), 200);
  assert.deepEqual([site.requests.length, translator.requests.length], [1, 1]);
  const { status: code, headers, body } = await gateway.ask("/private");
  assert.deepEqual([code, headers["www-authenticate"], body.includes("Checking")], [401, 'Basic realm="staff"', false]);
});

test("the interstitial works on plain HTTP, and a path that looks like another site stays on this one", async (t) => {
  const { gateway } = await begin(t, "nginx");
  const page = await person(t);
  const url = `http://shop.test:${gateway.port}//other.test/shop`;
  await challenged(page, url);
  await page.getByText("Thank you").waitFor();
  assert.deepEqual([page.url(), await page.evaluate(() => Boolean(crypto.subtle))], [url, false]);
});

test("a form that meets the interstitial is not lost", async (t) => {
  const { site, url } = await begin(t, "nginx");
  site.page("/", '<form method="post" action="/shop/order"><input name="item" value="7"><button>Order</button></form>');
  const page = await person(t);
  await page.goto(url);
  await page.click("button");
  const { method, body } = await site.received("/shop/order");
  assert.deepEqual([method, body], ["POST", "item=7"]);
});

test("without JavaScript or cookies the interstitial says so, and it passes axe", async (t) => {
  const { url } = await begin(t, "Caddy");
  const plain = await person(t, { javaScriptEnabled: false });
  await challenged(plain, `${url}/shop`);
  await plain.waitForLoadState();
  assert.match(await plain.innerText("main"), /the check needs JavaScript/);

  const page = await person(t);
  await page.route("**/pass", (route) => (route.request().method() === "POST" ? route.fulfill({ status: 204 }) : route.continue()));
  await challenged(page, `${url}/shop`);
  await page.getByRole("status").getByText("Allow cookies").waitFor();
  await page.evaluate(axe.source);
  assert.deepEqual(await page.evaluate(async () => (await window.axe.run()).violations.map(({ id }) => id)), []);
  await page.unrouteAll();
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await page.getByText("Thank you").waitFor();
});

test("the interstitial stops reloading when it gets nowhere", async (t) => {
  const { url } = await begin(t, "Caddy");
  const page = await person(t);
  await page.route("**/challenge", (route) => route.fulfill({ status: 503 }));
  await challenged(page, `${url}/shop`);
  await page.getByText("could not be finished").waitFor();
});

async function post(path, key, body, headers) {
  const options = { method: "POST", headers: { authorization: `Bearer ${key}`, ...headers }, body: JSON.stringify(body) };
  const { data, error } = await (await fetch(formshield.url + path, options)).json();
  assert.equal(error, null);
  return data;
}

test("altcha-lib solves a challenge, which then passes once, unaltered, in time and for its own origin", async () => {
  const origin = "https://shop.example";
  const solved = async (challenge) => ({ challenge, solution: await solveChallenge({ challenge, deriveKey }) });
  const issue = async (body) => solved(await post("/v1/challenge", formshield.publishableKey, body, { origin }));
  const verify = (body) => post("/v1/challenge/verify", formshield.secretKey, { origin, ...body });
  const [brief, payload] = [await issue({ expires_in: 1 }), await issue({})];
  const { challenge, solution } = payload;
  const outcome = (pow_valid, token_valid, reason, { challenge_id } = challenge) => ({ passed: !reason, pow_valid, token_valid, challenge_id, reason });

  const longer = { ...challenge, parameters: { ...challenge.parameters, expiresAt: challenge.parameters.expiresAt + 1 } };
  assert.deepEqual(await verify({ challenge: longer, solution }), outcome(false, false, "forged", { challenge_id: null }));
  assert.deepEqual(await verify({ challenge, solution: brief.solution }), outcome(false, true, "wrong_solution"));
  assert.deepEqual(await verify({ payload, origin: "https://other.example" }), outcome(true, false, "wrong_origin"));
  assert.deepEqual(await verify({ payload: btoa(JSON.stringify(payload)) }), outcome(true, true, null));
  assert.deepEqual(await verify({ payload }), outcome(true, false, "reused"));
  await sleep(1000);
  assert.deepEqual(await verify(brief), outcome(true, false, "expired", brief.challenge));

  const forWidget = await fetch(`${formshield.url}/v1/challenge?key=${formshield.publishableKey}`, { headers: { origin } });
  assert.equal(forWidget.headers.get("access-control-allow-origin"), "*");
  assert.equal((await verify(await solved(await forWidget.json()))).passed, true);
});

test("with FormShield stopped, each still serves the site", async (t) => {
  const sites = [];
  for (const name of GATEWAYS) sites.push(await begin(t, name));
  for (const { status } of sites) await refused(403, () => status(PERSON, HOME, {}, "/closed"));
  await formshield.stop();
  for (const { gateway, site, status } of sites) {
    assert.equal((await gateway.ask("/order", { method: "POST", body: "item=7" })).status, 200);
    assert.equal(site.to("/order")[0].body, "item=7");
    assert.equal(await status(PERSON, HOME, {}, "/closed"), 200);
  }
});
