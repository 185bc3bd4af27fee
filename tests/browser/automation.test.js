// Driven and disguised browsers are caught. people.test.js shows that the same checks let a person through.

import assert from "node:assert/strict";
import { test } from "node:test";

import { launchPlaywright, newPage, startUndriven, startWebDriver } from "./support/chromium.js";
import { drivenSuite } from "./support/suite.js";
import { FORM, startVisit } from "./support/visit.js";

const { formshield, browser, begin } = await drivenSuite();

const agent = (system) =>
  `Mozilla/5.0 (${system}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${parseInt(browser.version())}.0.0.0 Safari/537.36`;
const SYSTEMS = { Windows: "Windows NT 10.0; Win64; x64", Linux: "X11; Linux x86_64" };
const HIDE_WEBDRIVER = "--disable-blink-features=AutomationControlled";

function assertAutomation({ decision, reasons, bot_kind }) {
  assert.deepEqual(
    [decision, bot_kind, reasons.includes("automation_detected"), reasons.includes("ua_bot")],
    ["block", "automation", true, true],
    reasons.join(),
  );
}

/** The disguise was on, and the verdict is owed to no fault with the token. */
function assertSuspected({ decision, reasons, user_agent }, userAgent) {
  assert.equal(user_agent, userAgent);
  assert.doesNotMatch(reasons.join(), /client_token/);
  assert.notEqual(decision, "allow", reasons.join());
}

test("a driver's clicks, its protocol and its forgotten worker each leave a weak sign", async (t) => {
  const { page, site, tag, answered, forward, observations } = await begin(t);
  await page.addInitScript(() => Object.defineProperty(Navigator.prototype, "hardwareConcurrency", { get: () => 97 }));
  const worker = page.waitForEvent("worker").then((started) => started.waitForEvent("close"));
  await page.goto(site.page("/", FORM + tag({ mode: "forms", worker: "on" })));
  await page.click("[name=email]");
  await Promise.all([worker, answered("/v1/handshake")]);
  await page.click("button");
  await forward();
  const [{ tells }] = await observations(1);
  for (const tell of ["devtools", "worker_mismatch", "centred_click"]) assert.ok(tells.includes(tell), `${tell} is not among ${tells}`);
});

test("Playwright is blocked, on a page and on a form", async (t) => {
  const { page, site, tag, answered, forward, observations } = await begin(t);
  await page.goto(site.page("/", FORM + tag()));
  await answered("/v1/collect");
  await page.fill("[name=email]", "ann@example.org");
  await page.click("button");
  await forward();
  (await observations(2)).forEach(assertAutomation);
});

test("Playwright with a desktop agent is blocked all the same", async (t) => {
  const { site, tag, observations } = await startVisit(t, formshield);
  const page = await newPage(t, browser, { userAgent: agent(SYSTEMS.Linux) });
  await page.goto(site.page("/", tag()));
  assertAutomation((await observations(1))[0]);
});

test("ChromeDriver is blocked, on a page and on a form", async (t) => {
  const { site, tag, answered, forward, observations } = await startVisit(t, formshield);
  const command = await startWebDriver(t);
  const find = async (value) => Object.values(await command("element", { using: "css selector", value }))[0];
  await command("url", { url: site.page("/", FORM + tag()) });
  await answered("/v1/collect");
  await command(`element/${await find("[name=email]")}/value`, { text: "ann@example.org" });
  await command(`element/${await find("button")}/click`);
  await forward();
  (await observations(2)).forEach(assertAutomation);
});

test("Playwright with webdriver hidden and a desktop agent is at least reviewed", async (t) => {
  const hidden = await launchPlaywright({ args: [HIDE_WEBDRIVER], ignoreDefaultArgs: ["--enable-automation"] });
  t.after(() => hidden.close());
  for (const [name, system] of Object.entries(SYSTEMS)) {
    await t.test(`as ${name}`, async (t) => {
      const { site, tag, observations } = await startVisit(t, formshield);
      const page = await newPage(t, hidden, { userAgent: agent(system) });
      await page.goto(site.page("/", tag()));
      assert.equal(await page.evaluate(() => navigator.webdriver), false);
      assertSuspected((await observations(1))[0], agent(system));
    });
  }
});

test("Playwright with webdriver hidden by a script is at least reviewed", async (t) => {
  const { site, tag, observations } = await startVisit(t, formshield);
  const page = await newPage(t, browser, { userAgent: agent(SYSTEMS.Linux) });
  await page.addInitScript(() => Object.defineProperty(navigator, "webdriver", { get: () => undefined }));
  await page.goto(site.page("/", tag()));
  assertSuspected((await observations(1))[0], agent(SYSTEMS.Linux));
});

for (const [name, system] of Object.entries(SYSTEMS)) {
  test(`a headless browser with no driver and the agent of ${name} is at least reviewed`, async (t) => {
    const { site, tag, observations } = await startVisit(t, formshield);
    const args = ["--headless", HIDE_WEBDRIVER, `--user-agent=${agent(system)}`];
    t.after(startUndriven(site.page("/", tag()), { args }).stop);
    assertSuspected((await observations(1))[0], agent(system));
  });
}
