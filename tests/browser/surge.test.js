// The light challenge in real Chromium, behind each proxy.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { newPage } from "./support/chromium.js";
import { GATEWAYS, startGateway, startTranslator } from "./support/gateways.js";
import { startSite } from "./support/site.js";
import { drivenSuite } from "./support/suite.js";

const { formshield, browser } = await drivenSuite();
const userAgent = `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${browser.version()} Safari/537.36`;
writeFileSync(join(formshield.dir, "policy.toml"), 'mode = "enforce"\n[watch]\nsurge = "on"\n');
await formshield.run("policy", "set", "policy.toml");
let visitors = 0;

/** A visitor of its own, on plain HTTP. */
async function begin(t, name, options) {
  const [site, translator] = [await startSite(), await startTranslator(formshield.url, { "127.0.0.1": `203.0.113.${++visitors}` })];
  t.after(() => [site, translator].forEach((server) => server.stop()));
  site.page("/item", "<h1>The item</h1>");
  const { port } = await startGateway(t, name, { shieldPort: translator.port, sitePort: site.port, key: formshield.secretKey });
  const page = await newPage(t, browser, { userAgent, locale: "en-GB", ...options });
  const statuses = [];
  page.on("response", (response) => response.request().isNavigationRequest() && statuses.push(response.status()));
  return { page, statuses, translator, url: `http://shop.test:${port}/item?size=m&amp=1&next=//other.test` };
}

for (const name of GATEWAYS) {
  for (const javaScriptEnabled of [false, true]) {
    test(`behind ${name}, a browser with JavaScript ${javaScriptEnabled ? "on" : "off"} gets its page after one reload`, async (t) => {
      const { page, statuses, url } = await begin(t, name, { javaScriptEnabled });
      await page.goto(`${url}#reviews`, { waitUntil: "commit" });
      await page.getByText("The item").waitFor();
      assert.deepEqual([statuses, page.url()], [[401, 200], javaScriptEnabled ? `${url}#reviews` : url]);
    });
  }
}

test("a browser that keeps no cookie ends on a page that says so, and not in a loop", async (t) => {
  const { page, statuses, translator, url } = await begin(t, "nginx", { javaScriptEnabled: false });
  translator.dropsCookies = true;
  await page.goto(url, { waitUntil: "commit" });
  await page.getByText("Checking your browser").waitFor();
  assert.match(await page.innerText("main"), /needs JavaScript and a cookie/);
  assert.deepEqual(statuses, [401, 401, 401, 401]);
});
