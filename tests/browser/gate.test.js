// What real proxies, git and ALTCHA's widget make of FormShield's answers.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { promisify } from "node:util";

import { newPage } from "./support/chromium.js";
import { post } from "./support/dashboard.js";
import { repository } from "./support/formshield.js";
import { GATEWAYS, startGateway } from "./support/gateways.js";
import { fieldsOf, startSite } from "./support/site.js";
import { drivenSuite } from "./support/suite.js";
import { eventually, temporaryDirectory } from "./support/system.js";

const { formshield, browser } = await drivenSuite();
const run = promisify(execFile);
const gateway = (t, name, sitePort, changes) =>
  startGateway(t, name, { shieldPort: new URL(formshield.url).port, sitePort, key: formshield.secretKey, changes });

async function setPolicy(more = "") {
  writeFileSync(join(formshield.dir, "policy.toml"), `mode = "enforce"\non_review = "challenge"\n${more}`);
  await formshield.run("policy", "set", "--force", "policy.toml");
}

/** Serves the repositories under `root` through git's own CGI program. */
async function startGitServer(t, root) {
  const server = createServer((request, response) => {
    const [PATH_INFO, QUERY_STRING = ""] = request.url.split("?");
    const cgi = { PATH_INFO, QUERY_STRING, REQUEST_METHOD: request.method, CONTENT_TYPE: request.headers["content-type"] };
    const env = { ...process.env, ...cgi, GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: "1" };
    const backend = spawn("git", ["http-backend"], { env });
    request.pipe(backend.stdin);
    backend.stdout.setEncoding("latin1");
    text(backend.stdout).then((answer) => {
      const end = answer.indexOf("\r\n\r\n");
      const headers = answer.slice(0, end).split("\r\n").map((line) => line.split(": "));
      response.writeHead(200, headers).end(answer.slice(end + 4), "latin1");
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => (server.close(), server.closeAllConnections()));
  return server.address().port;
}

test("through nginx a real git clone works, while curl on a page is challenged", async (t) => {
  await setPolicy();
  const dir = temporaryDirectory();
  t.after(dir.remove);
  const env = { PATH: process.env.PATH, HOME: dir.path };
  const git = (...args) => run("git", ["-c", "user.name=Ann", "-c", "user.email=ann@example.org", ...args], { cwd: dir.path, env });
  await git("init", "shop");
  writeFileSync(join(dir.path, "shop/README"), "Chairs");
  await git("-C", "shop", "add", ".");
  await git("-C", "shop", "commit", "-m", "Start");
  const url = `http://127.0.0.1:${(await gateway(t, "nginx", await startGitServer(t, dir.path))).port}`;

  const curl = async (...args) => (await run("curl", ["-so", "/dev/null", "-w", "%{http_code}", ...args, `${url}/shop`], { env })).stdout;
  await eventually("a challenge", async () => (await curl()) === "401");
  await eventually("a challenge", async () => (await curl("-A", "git/2.47.3")) === "401");
  await git("clone", `${url}/shop`, "copy");
  assert.equal(readFileSync(join(dir.path, "copy/README"), "utf8"), "Chairs");

  await setPolicy("[services]\ngit = false");
  await assert.rejects(git("clone", `${url}/shop`, "refused"));
});

test("for any spelling of a path, rules see what nginx resolves it to", async (t) => {
  await setPolicy(`[[rules]]\nname = "same"\nwhen = 'path == user_agent'\naction = "allow"`);
  const { ask } = await gateway(t, "nginx", 9, { "location / {": 'location / { return 200 "$uri";' });
  const pieces = ["/", "/", "/", ".", "..", "a", "B", "%2f", "%2F", "%2e", "%2E%2e", "%25", "%252e", "%41", "%3F", "%23", "?", "#", ";", "+", "\\", "%C3%A9", ":", "//", "/../", "/./"];
  let seed = 7;
  const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  const reports = [];
  while (reports.length < 1000) {
    const path = `/${Array.from({ length: below(12) }, () => pieces[below(pieces.length)]).join("")}`;
    const { status, body } = await ask(path);
    if (status === 200) reports.push({ path, ua: body, action: "spelling" });
  }
  assert.ok(reports.filter(({ path, ua }) => path !== ua).length > 500);
  await post(formshield, "/v1/report", formshield.secretKey, reports);
  await formshield.settle();
  const sql = "SELECT count() AS all, groupArrayIf((path, user_agent), NOT has(reasons, 'rule:same')) AS others";
  const [{ all, others }] = await formshield.query(`${sql} FROM formshield.observations WHERE action = 'spelling'`);
  assert.deepEqual([Number(all), others], [1000, []]);
});

test("Traefik behind a CDN sees the visitor and the true path, and logs the request once", async (t) => {
  if (!GATEWAYS.includes("Traefik")) return t.skip("SKIPPED: Traefik is not installed");
  await setPolicy(`[block]\nips = ["203.0.113.7"]\n[[rules]]\nname = "closed"\nwhen = 'path == "/closed"'\naction = "block"`);
  const site = await startSite();
  t.after(site.stop);
  const changes = { "  web:": '  web:\n    forwardedHeaders: {trustedIPs: ["127.0.0.1/32"]}', "ping:\n": "accessLog: {}\nping:\n" };
  const { ask, output } = await gateway(t, "Traefik", site.port, changes);
  const status = async (path, from, headers) => (await ask(path, { from, headers })).status;
  await eventually("a block", async () => (await status("/", "127.0.0.1", { "x-forwarded-for": "203.0.113.7" })) === 403);
  await eventually("a block", async () => (await status("/closed", "127.0.0.1", { "x-forwarded-uri": "/" })) === 403);
  assert.equal(await status("/last", "127.0.0.2", { "x-forwarded-for": "203.0.113.7" }), 200);
  await eventually("its line", () => output.stdout.includes("GET /last"));
  assert.ok(!output.stdout.includes("/v1/decide"), output.stdout);
});

test("ALTCHA's widget, set up as the docs say, gives a solution that passes a check once", async (t) => {
  const site = await startSite();
  t.after(site.stop);
  site.file("/altcha.min.js", readFileSync(repository("node_modules/altcha/dist/main/altcha.min.js")), { "content-type": "text/javascript" });
  const documented = readFileSync(repository("docs/challenge.md"), "utf8").split("```html\n")[1].split("```")[0];
  const widget = documented.replace("https://shield.example.com", formshield.url).replace("fs_pub_live_…", formshield.publishableKey);
  const page = await newPage(t, browser);
  await page.goto(site.page("/", `<form method="post" action="/sent">${widget}<button id="send">Send</button></form>`));
  await page.locator("altcha-widget label").click();
  await page.waitForFunction("new FormData(document.forms[0]).get('altcha')");
  await page.click("#send");
  const body = { form_id: "contact", form_data: fieldsOf(await site.received("/sent")), metadata: { url: site.url } };
  const reasons = async () => (await post(formshield, "/v1/check", formshield.secretKey, body)).data.reasons;
  assert.deepEqual([await reasons(), await reasons()], [["challenge_passed"], ["challenge_stale"]]);
});
