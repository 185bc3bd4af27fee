// The JavaScript package in js/, against the real server. `scripts/test-examples` covers its React components.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { loadBeacon, signals } from "../../js/src/browser.js";
import { clientIp, createClient, isPageRequest, looksLikeBrowser } from "../../js/src/index.js";
import { ENQUIRY } from "./support/dropin.js";
import { repository } from "./support/formshield.js";
import { FAULTS } from "./support/proxy.js";
import { drivenSuite, lull } from "./support/suite.js";
import { eventually, recordingServer } from "./support/system.js";
import { FORM } from "./support/visit.js";

const { formshield, begin } = await drivenSuite();
const CHROME = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";
const enquiry = { formId: "contact", fields: { message: ENQUIRY } };

/** A client of the real server, unless `options` say otherwise. Its failures gather in `errors`. */
function client(options) {
  const errors = [];
  const onError = (error) => errors.push(error);
  return { errors, ...createClient({ url: formshield.url, key: formshield.secretKey, timeoutMs: 60_000, onError, ...options }) };
}

/** A server that stands where FormShield should be. */
async function standIn(t, respond) {
  const server = await recordingServer((_request, response) => respond(response));
  t.after(server.stop);
  return Object.assign(server, { url: `http://127.0.0.1:${server.port}` });
}

async function stored(id) {
  await formshield.settle();
  const headers = { authorization: `Bearer ${formshield.secretKey}` };
  return (await (await fetch(`${formshield.url}/v1/observations/${id}`, { headers })).json()).data;
}

test("a report takes the visitor from a request of either shape, without its queries", async () => {
  const headers = { "User-Agent": "GPTBot/1.2", "X-Forwarded-For": "198.51.100.9, 203.0.113.7", Referer: "https://a.example/?q=1" };
  const { ids } = await client({ url: `${formshield.url}/`, key: `${formshield.secretKey}\n`, ipFrom: "X-Forwarded-For" }).report([
    { request: new Request("https://shop.example:8443//admin?token=1", { headers }) },
    { request: { url: "//admin?token=1", headers: { ...headers, host: "shop.example:8443" } } },
  ]);
  assert.equal(ids.length, 2);
  for (const id of ids) {
    const { ip, ua, hostname, path, referrer } = await stored(id);
    assert.deepEqual([ip, ua.bot_name, hostname, path, referrer], ["203.0.113.7", "GPTBot", "shop.example", "//admin", "https://a.example/"]);
  }
});

test("by default no header is trusted, and a visitor with no agent does not get Node's", async () => {
  const request = new Request("https://shop.example/", { headers: { "x-forwarded-for": "203.0.113.7", "cf-connecting-ip": "203.0.113.7" } });
  const { ids } = await client({ key: formshield.publishableKey }).report({ request, path: "/given", action: "api" });
  const { ip, user_agent, path, action } = await stored(ids[0]);
  assert.deepEqual([ip || null, user_agent || null, path, action], [null, null, "/given", "api"]);
});

test("a signature's report carries the headers that it covers, but no credentials", async (t) => {
  const server = await standIn(t, (response) => response.end());
  const signed = { signature: "a=:AA==:", "signature-input": 'a=("@authority" "accept" "cookie" "authorization")', accept: "*/*" };
  const headers = { ...signed, cookie: "id=1", authorization: "Basic eA==", "accept-language": "en" };
  await client({ url: server.url }).report({ request: new Request("https://shop.example/cart?item=7", { headers }) });
  const body = JSON.parse(server.requests[0].body);
  assert.deepEqual([body.headers, body.path], [signed, "/cart"]);
});

test("the address is the one that the nearest proxies wrote, in any spelling, and the server takes it", async () => {
  const cases = [
    ["x-forwarded-for", "198.51.100.9, 192.0.2.1, 203.0.113.7", "203.0.113.7"],
    ["x-forwarded-for", ["198.51.100.9", "203.0.113.7:4711, 192.0.2.1"], "203.0.113.7", 2],
    ["x-forwarded-for", "203.0.113.7", undefined, 2],
    ["x-forwarded-for", "198.51.100.9, unknown", undefined],
    ["x-forwarded-for", "198.51.100.9,", undefined],
    ["x-real-ip", "::ffff:192.0.2.1", "192.0.2.1"],
    ["x-real-ip", "[::ffff:192.0.2.1]:80", "192.0.2.1"],
    ["x-real-ip", "[2001:DB8:0::1]:443", "2001:db8::1"],
    ["x-real-ip", "fe80::1%eth0", "fe80::1"],
    ["forwarded", 'for=198.51.100.9, proto=https;For="[2001:db8::7]:4711";by=192.0.2.1', "2001:db8::7"],
    ["forwarded", "for=198.51.100.9, for=_hidden", undefined],
    ["cloudfront-viewer-address", "2001:db8::7:443", "2001:db8::7"],
    ...["192.0.2.256", "192.0.02.1", "192.0.2", "2001:db8::1::2", "::1]/x[", "face", ""].map((bad) => ["x-real-ip", bad, undefined]),
  ];
  for (const [ipFrom, value, expected, proxies] of cases) {
    const request = { headers: { [ipFrom]: value } };
    assert.equal(clientIp(request, { ipFrom, proxies }), expected, `${ipFrom}: ${value}`);
    assert.equal((await client({ ipFrom, proxies }).report({ request })).error, undefined);
  }
  const direct = { headers: { "x-forwarded-for": "198.51.100.9" }, socket: { remoteAddress: "::ffff:192.0.2.1" } };
  assert.equal(clientIp(direct, { ipFrom: "socket" }), "192.0.2.1");
});

test("pages are told from what they load, and browsers from crawlers", () => {
  const asks = (headers, method) => isPageRequest({ method, headers });
  assert.deepEqual([asks({}), asks({}, "HEAD"), asks({ "sec-fetch-dest": "document" })], [true, true, true]);
  assert.deepEqual([asks({}, "POST"), asks({ "sec-fetch-dest": "empty" }), asks({ "sec-purpose": "prefetch;prerender" })], [false, false, false]);

  const browses = (agent, name = "sec-fetch-site") => looksLikeBrowser({ headers: { "user-agent": agent, [name]: "none" } });
  assert.ok(browses(CHROME));
  assert.deepEqual([browses(CHROME, "sec-fetch-mode"), browses(`${CHROME} (compatible; Googlebot/2.1)`), browses("curl/8")], [false, false, false]);
});

test("a check sends a form's text, and keeps its files, React's fields and the honeypot out", async () => {
  const fields = new FormData();
  const entries = [["message", ENQUIRY], ["tag", "a"], ["tag", "b"], ["__proto__", "c"], ["remarks", ""], ["$ACTION_KEY", "k"], ["cv", new Blob(["x"])]];
  for (const [name, value] of entries) fields.append(name, value);
  const request = { headers: new Headers({ "user-agent": CHROME, referer: "https://shop.example/contact?from=ad" }) };
  const verdict = await client().check({ formId: "contact", fields, request, honeypot: "remarks", ip: "203.0.113.42", metadata: { email: "ann@example.org" } });
  assert.deepEqual([verdict.checked, verdict.decision, verdict.signals.email.domain], [true, "allow", "example.org"]);

  const row = await stored(verdict.id);
  assert.deepEqual(row.fields.map(({ name }) => name), ["message", "tag[0]", "tag[1]", "__proto__"]);
  assert.deepEqual([row.ip, row.user_agent, row.hostname, row.path], ["203.0.113.42", CHROME, "shop.example", "/contact"]);
});

test("a whole request's headers are held against its agent, unless that is turned off, and its cookie stays behind", async (t) => {
  const request = new Request("https://shop.example/", { headers: { "user-agent": CHROME, accept: "*/*", cookie: "id=hush" } });
  const reasons = async (options) => (await client(options).check({ ...enquiry, request })).reasons.includes("headers_contradict_agent");
  assert.deepEqual([await reasons({}), await reasons({ visitorHeaders: false })], [true, false]);
  const server = await standIn(t, (response) => response.end());
  await client({ url: server.url }).report({ request });
  const { headers, visitor_headers, scheme } = JSON.parse(server.requests[0].body);
  assert.deepEqual([headers, visitor_headers, scheme], [{ accept: "*/*" }, "all", "https"]);
});

test("spam is blocked, also beside a bad address and half an emoji", async () => {
  const fields = { message: "Buy cheap viagra and casino bonus now! Click here: http://bit.ly/win-big \ud83d", remarks: "filled", count: 1n };
  const { decision, reasons } = await client().check({ formId: "contact", fields, honeypot: "remarks", ip: "a, b" });
  assert.deepEqual([decision, reasons.includes("honeypot_filled")], ["block", true]);
});

test("a submission that cannot be checked is for review, not a way through", async (t) => {
  const circular = {};
  circular.self = circular;
  const gateway = await standIn(t, (response) => response.writeHead(413).end("<h1>413</h1>"));
  for (const [fields, code, options] of [
    [{ message: "é".repeat(100_000) }, "VALIDATION_ERROR"],
    [{ message: "é".repeat(600_000) }, "PAYLOAD_TOO_LARGE"],
    [circular, "INVALID_INPUT"],
    [null, "INVALID_INPUT"],
    [enquiry.fields, "BAD_RESPONSE", { url: gateway.url }],
  ]) {
    const { checked, decision, error } = await client(options).check({ formId: "contact", fields });
    assert.deepEqual([checked, decision, error.code], [false, "review", code]);
  }
});

async function assertFailsOpen(options, code) {
  const { check, report, errors } = client(options);
  const [verdict, reported] = [await check(enquiry), await report({ path: "/" })];
  assert.deepEqual([verdict.checked, verdict.decision, reported.ok], [false, "allow", false]);
  assert.deepEqual(errors, [verdict.error, reported.error]);
  assert.deepEqual(errors.map((error) => error.code), [code, code]);
  return verdict.error;
}

for (const [fault, respond, code] of [
  ["drops connections", FAULTS["drops connections"], "UNREACHABLE"],
  ["hangs", FAULTS.hangs, "TIMEOUT"],
  ["stalls in mid-answer", (response) => response.write("{"), "TIMEOUT"],
  ["is a gateway's error page", FAULTS["answers with a gateway's error page"], "BAD_RESPONSE"],
  ["is some other service", (response) => response.end('{"data": {"decision": "maybe"}}'), "BAD_RESPONSE"],
  ["never ends its answer", (response) => response.write(" ".repeat(2 << 20)), "BAD_RESPONSE"],
  ["redirects", (response) => response.writeHead(307, { location: "/elsewhere" }).end(), "BAD_RESPONSE"],
]) {
  test(`both calls fail open if the server ${fault}`, async (t) => {
    const server = await standIn(t, respond);
    await assertFailsOpen({ url: server.url, timeoutMs: code === "TIMEOUT" ? 200 : 60_000 }, code);
    assert.deepEqual(server.to("/elsewhere"), []);
  });
}

test("a fault of the set-up fails open, and its error names the cause but no secret", async () => {
  assert.equal((await assertFailsOpen({ key: "fs_live_wrong" }, "INVALID_KEY")).status, 401);
  await assertFailsOpen({ fetch: () => new Promise(() => {}), timeoutMs: 1 }, "TIMEOUT");
  const login = formshield.url.replace("//", "//ann:hunter2@");
  for (const options of [{ url: undefined }, { url: "shield.example" }, { url: login }, { key: undefined }, { key: "hunter2\nx" }]) {
    const { message } = await assertFailsOpen(options, "NOT_CONFIGURED");
    assert.ok(message.includes(Object.keys(options)[0]) && !message.includes("hunter2"), message);
  }
  for (const options of [{ timeoutMs: 0 }, { timeoutMs: Infinity }, { proxies: "2" }]) assert.throws(() => client(options), RangeError);
});

test("the console hears of a fault once, also when the handler itself fails", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  for (const onError of [() => Promise.reject(new Error("broken")), () => assert.fail("broken")]) {
    assert.equal((await client({ key: undefined, onError }).check(enquiry)).decision, "allow");
  }
  const { check } = client({ key: "fs_live_wrong", onError: undefined });
  await Promise.all([check(enquiry), check(enquiry)]);
  assert.deepEqual(warn.mock.calls.map((call) => call.arguments[0].split(": ")[1]), ["NOT_CONFIGURED", "INVALID_KEY"]);
});

test("reports that pile up are dropped, while checks go on, and later reports too", async () => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const { report, check } = client({ fetch: async (url, init) => (url.endsWith("/report") && (await held), fetch(url, init)) });
  const pending = Array.from({ length: 256 }, () => report({}));
  assert.equal((await report({})).error.code, "BUSY");
  assert.ok((await check(enquiry)).checked);
  release();
  assert.ok((await Promise.all(pending)).every(({ ok }) => ok));
  assert.ok((await report({})).ok);
});

/** A page that has imported the package's browser entry as `entry`. */
async function open(t, headers) {
  const visit = await begin(t);
  const source = visit.site.file("/browser.js", readFileSync(repository("js/src/browser.js")), { "content-type": "text/javascript" });
  await visit.page.goto(visit.site.page("/", FORM, headers));
  const entry = await visit.page.evaluateHandle((url) => import(url), source);
  return { ...visit, entry, options: { url: visit.proxy.url, projectKey: formshield.publishableKey } };
}

test("loadBeacon counts each route once however often it is called, and signals go into a check", async (t) => {
  const { page, proxy, entry, options, answered, observations } = await open(t);
  assert.equal(await entry.evaluate(({ signals }) => signals(document.forms[0])), "");
  await entry.evaluate(({ loadBeacon }, options) => [1, 2].forEach(() => loadBeacon(options)), options);
  await answered("/v1/collect");
  await page.evaluate(() => history.pushState(null, "", "/next"));
  await lull();
  assert.deepEqual((await observations(2)).map((row) => row.path), ["/", "/next"]);
  assert.equal(await page.locator("script").count(), 1);
  assert.equal(proxy.to("/v1/handshake").length, 1);

  const _fs_signals = await entry.evaluate(({ signals }) => signals(document.forms[0]));
  const request = { headers: { referer: "https://shop.example/" } };
  const row = await stored((await client().check({ formId: "contact", fields: { _fs_signals }, request })).id);
  assert.deepEqual([row.path, row.reasons.includes("automation_detected")], ["/next", true]);
});

test("loadBeacon warns of a secret key or a policy that forbids it, and sends and throws nothing", async (t) => {
  const { page, proxy, entry, options } = await open(t, { "content-security-policy": "require-trusted-types-for 'script'" });
  const warnings = [];
  page.on("console", (message) => message.text().startsWith("FormShield") && warnings.push(message.text()));
  for (const given of [{ ...options, projectKey: formshield.secretKey }, options]) {
    await entry.evaluate(({ loadBeacon }, options) => loadBeacon(options), given);
  }
  await eventually("both warnings", () => warnings.length === 2);
  assert.match(warnings.join("\n"), /publishable key.*\n.*cannot be loaded/);
  assert.deepEqual(proxy.requests, []);
});

test("the browser entry does nothing on a server", () => {
  loadBeacon({ url: formshield.url, projectKey: formshield.publishableKey });
  assert.equal(signals(), "");
});
