// The drop-in script: who gets through, what is sent, and the honeypot.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { CHECK, dropInSuite, ENQUIRY } from "./support/dropin.js";
import { repository } from "./support/formshield.js";
import { FAULTS } from "./support/proxy.js";
import { lull } from "./support/suite.js";
import { eventually } from "./support/system.js";
import { FORM } from "./support/visit.js";

const { formshield, open } = await dropInSuite();
const HONEYPOT = "input[name=fs_remarks]";
const fillHoneypot = (page) => page.$eval(HONEYPOT, (input) => (input.value = "hunter2"));

async function enquire(page) {
  await page.fill("[name=email]", "ann@example.org");
  await page.fill("[name=message]", ENQUIRY);
  await page.click("button");
}

/** Fills each field that it finds, and submits. */
const actAsBot = (page) =>
  page.$eval("form", (form) => {
    for (const field of form.querySelectorAll("input,textarea")) field.value = field.name === "email" ? "x@example.com" : "Hi";
    form.requestSubmit();
  });

test("a person gets through with one check and no preflight, and the site gets just its own fields", async (t) => {
  const { page, site, proxy, asked, submission, observation } = await open(t, FORM);
  await page.evaluate(() => history.replaceState({}, "", "/contact?token=hush#hush"));
  await enquire(page);

  const fields = { email: "ann@example.org", message: ENQUIRY };
  assert.deepEqual(await submission(), fields);
  const [key, url] = [formshield.publishableKey, `${site.url}/contact`];
  assert.deepEqual(await asked(), { key, fields, honeypot: "", timing: 20_000, url, form_id: "contact" });
  assert.deepEqual(proxy.to(CHECK).map(({ method, status }) => [method, status]), [["POST", 200]]);
  const { decision, form_id, path } = await observation();
  assert.deepEqual([decision, form_id, path], ["allow", "contact", "/contact"]);
  assert.deepEqual([page.errors, page.warnings], [[], []]);
});

test("a bot is dropped before the page's handler, and the form gets the answer", async (t) => {
  const handler = "<script>document.forms[0].onsubmit = () => navigator.sendBeacon('/handled')</script>";
  const { page, site, observation } = await open(t, FORM + handler, { elapsed: 300 });
  await actAsBot(page);

  const { on, detail } = await eventually("it was blocked", () => page.evaluate("blocked[0]"));
  const row = await observation();
  assert.deepEqual([on, detail.verdict, detail.id, row.decision], ["FORM", "spam", row.id, "block"]);
  assert.ok(detail.score >= 70);
  await lull();
  assert.deepEqual([site.to("/sent"), site.to("/handled")], [[], []]);
});

test("a form that was dropped is checked afresh when it is sent again", async (t) => {
  const { page, submission } = await open(t, FORM, { elapsed: 300 });
  await actAsBot(page);
  await page.waitForFunction("blocked.length");
  await page.$eval(HONEYPOT, (input) => (input.value = ""));
  await enquire(page);
  assert.equal((await submission()).message, ENQUIRY);
});

test("a bot that floods past the limit on its address is still dropped", async (t) => {
  const { page, site, proxy } = await open(t, FORM, { elapsed: 300 });
  for (let sent = 1; sent <= 33; sent++) {
    await actAsBot(page);
    await page.waitForFunction(`blocked.length == ${sent}`);
  }
  assert.deepEqual([proxy.to(CHECK).at(-1).status, site.to("/sent")], [429, []]);
});

test("form.submit() is held too, and sends what the form had at the call", async (t) => {
  const { page, site, submission } = await open(t, FORM, { elapsed: 300 });
  await page.fill("[name=message]", ENQUIRY);
  await fillHoneypot(page);
  await page.$eval("form", (form) => form.submit());
  await page.waitForFunction("blocked.length");
  assert.deepEqual(site.to("/sent"), []);
  await page.$eval(HONEYPOT, (input) => (input.value = ""));
  await page.$eval("form", (form) => (form.submit(), form.reset(), form.remove()));
  assert.equal((await submission()).message, ENQUIRY);
});

const answering = (status, body) => (response) => response.writeHead(status, { "access-control-allow-origin": "*" }).end(body);
for (const [fault, answer] of Object.entries({
  ...FAULTS,
  "refuses the key": answering(401, '{"error":{"code":"INVALID_KEY"}}'),
  "fails with a body that says spam": answering(500, '{"verdict":"spam"}'),
  "answers with something other than JSON": answering(200, "<h1>Sign in to the Wi-Fi</h1>"),
  "stalls in the middle of its answer": (response) => response.writeHead(200, { "access-control-allow-origin": "*" }).write("{"),
})) {
  test(`a form goes through, once, while the server ${fault}`, async (t) => {
    const { page, site, proxy, submission } = await open(t, FORM, { impatient: true });
    proxy.intercept = (_, response) => (answer(response), true);
    await enquire(page);
    assert.equal((await submission()).message, ENQUIRY);
    await lull();
    assert.deepEqual([site.to("/sent").length, page.errors], [1, []]);
    assert.match(page.warnings.join(), /unchecked/);
  });
}

test("a verdict that comes after the time-out does nothing", async (t) => {
  const html = `<iframe name="out"></iframe>${FORM.replace("<form", '<form target="out"')}`;
  const { page, site, answered, delayChecks, submission } = await open(t, html, { elapsed: 300, impatient: true });
  const resume = delayChecks();
  await actAsBot(page);
  await submission();
  resume();
  await answered(CHECK);
  await lull();
  assert.deepEqual([site.to("/sent").length, await page.evaluate("blocked")], [1, []]);
});

test("a secret key works, with a warning in the console", async (t) => {
  const { page, proxy, submission } = await open(t, FORM, { key: formshield.secretKey });
  await enquire(page);
  await submission();
  assert.equal(proxy.to(CHECK)[0].status, 200);
  assert.match(page.warnings.join(), /^FormShield: .*secret/i);
});

test("passwords, cards, one-time codes, hidden and file inputs stay in the page, and reach the site", async (t) => {
  const secrets = [
    'name="a" type="password"',
    'name="b" type="hidden"',
    'name="c" autocomplete="section-x billing cc-number"',
    'name="d" autocomplete="cc-csc"',
    'name="e" autocomplete="one-time-code"',
    'name="f" autocomplete="new-password"',
    'name="g" type="password" id="shown"',
    'name="h" data-fs-ignore',
    'name="i" id="cardNumber"',
    ...["user[password]", "pwd2", "ccnum", "card_cvv", "otpCode", "2fa_code", "g-recaptcha-response"].map((name) => `name="${name}"`),
  ];
  const html = `<form method="post" action="/sent">${secrets.map((secret) => `<input ${secret} value="hush">`).join("")}
    <input name="upload" type="file"><input name="reference" value="4111-1111-1111-1111">
    <textarea name="message">Charge 3782 822463 10005 12 27, or ４２４２４２４２４２４２４２４２. Order 1234567890123.</textarea>
    <input name="passenger" value="Ann"><input id="nameless" value="kept"><input name="off" value="no" disabled>
    <input type="checkbox" name="tags" value="a" checked><input type="checkbox" name="tags" value="b">
    <select name="tags" multiple><option selected>c<option>d</select><button>Send</button></form>`;
  const { page, asked, submission } = await open(t, html);
  await page.setInputFiles("[type=file]", { name: "hush.txt", mimeType: "text/plain", buffer: Buffer.from("hush") });
  await page.$eval("#shown", (input) => (input.type = "text"));
  await page.click("button");

  assert.deepEqual((await asked()).fields, {
    reference: "[removed]",
    message: "Charge [removed], or [removed]. Order 1234567890123.",
    passenger: "Ann",
    nameless: "kept",
    tags: "a\nc",
  });
  assert.equal(Object.values(await submission()).filter((value) => value === "hush").length, secrets.length);
});

test("a very long message is cut for the check alone", async (t) => {
  const { page, proxy, submission } = await open(t, FORM);
  const message = `a${"😀".repeat(5000)}${" word".repeat(400_000)}`;
  await page.$eval("textarea", (area, text) => Object.assign(area, { value: text, style: "display:none" }) && 0, message);
  await page.click("button");
  assert.ok((await submission()).message === message);
  assert.equal(proxy.to(CHECK)[0].status, 200);
});

test("under the docs' CSP the honeypot is out of sight, of the Tab order and of the accessibility tree", async (t) => {
  const lines = readFileSync(repository("docs/drop-in.md"), "utf8").match(/^script-src .*$/m)[0];
  const headers = ({ proxy }) => ({
    "content-security-policy": `default-src 'none'; img-src data:; require-trusted-types-for 'script'; ${lines.replaceAll(/https:\/\/[^\s;]+/g, proxy.url)}`,
  });
  const { page, proxy, submission } = await open(t, `<div dir="rtl">${FORM}</div><a href="/next">Next</a>`, { headers });
  const { y, height } = await page.locator(HONEYPOT).boundingBox();
  assert.ok(y + height < 0);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await page.focus("button");
  await page.keyboard.press("Tab");
  assert.equal(await page.evaluate(() => document.activeElement.tagName), "A");
  const { nodes } = await (await page.context().newCDPSession(page)).send("Accessibility.getFullAXTree");
  assert.equal(nodes.filter((node) => !node.ignored && node.role?.value === "textbox").length, 2);
  assert.deepEqual(await page.evaluate("violations"), []);
  await enquire(page);
  await submission();
  assert.equal(proxy.to(CHECK)[0].status, 200);
});

test("a honeypot that the browser autofilled is not reported", async (t) => {
  const { page, asked } = await open(t, FORM);
  await fillHoneypot(page);
  const devtools = await page.context().newCDPSession(page);
  const { root } = await devtools.send("DOM.getDocument");
  const { nodeId } = await devtools.send("DOM.querySelector", { nodeId: root.nodeId, selector: HONEYPOT });
  await devtools.send("CSS.enable");
  await devtools.send("CSS.forcePseudoState", { nodeId, forcedPseudoClasses: ["autofill"] });
  await enquire(page);
  assert.equal((await asked()).honeypot, "");
});

test("a person whose password manager filled the honeypot gets through, and its text goes nowhere", async (t) => {
  const { page, site, proxy, submission, observation } = await open(t, FORM);
  await fillHoneypot(page);
  await enquire(page);
  await submission();
  const { decision, reasons } = await observation();
  assert.deepEqual([decision, reasons.includes("honeypot_filled")], ["review", true]);
  assert.doesNotMatch(JSON.stringify([site.requests, proxy.requests]), /hunter2/);
});

test("a page cached 3 hours ago is timed from its load", async (t) => {
  const headers = () => ({ date: new Date(Date.now() - 3 * 3600_000).toUTCString(), age: 3 * 3600 });
  const began = Date.now();
  const { page, asked } = await open(t, FORM, { headers, elapsed: null });
  await actAsBot(page);
  const { timing } = await asked();
  assert.ok(timing > 0 && timing <= Date.now() - began, `${timing} ms`);
});

test("a form returned prefilled and resent in 1.5 s gets through", async (t) => {
  const { page, submission, observation } = await open(t, FORM.replace("</textarea>", `${ENQUIRY}$&`), { elapsed: 1500 });
  await page.click("button");
  assert.equal((await submission()).message, ENQUIRY);
  assert.notEqual((await observation()).decision, "block");
});

test("with the beacon on the page, its signals count: a driven browser is dropped", async (t) => {
  const { page, answered, asked, observation } = await open(t, FORM, { beacon: true });
  await answered("/v1/collect");
  await enquire(page);
  await page.waitForFunction("blocked.length");
  assert.equal((await asked()).fields._fs_signals, undefined);
  assert.ok((await observation()).reasons.includes("automation_detected"));
});
