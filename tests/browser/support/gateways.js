// Real nginx, Caddy and Traefik in front of a site, with the configs of docs/proxies.md.

import assert from "node:assert/strict";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { request as send } from "node:http";
import { connect } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";

import { repository } from "./formshield.js";
import { findProgram, onPath, recordingServer, start, temporaryDirectory } from "./system.js";

/** The page's blocks in `language`, with each key of `changes` replaced. */
function documented(language, changes) {
  const page = readFileSync(repository("docs/proxies.md"), "utf8");
  const blocks = page.split(`\`\`\`${language}\n`).slice(1).map((rest) => rest.split("```")[0]);
  for (const from of Object.keys(changes)) assert.ok(blocks.join().includes(from), `the ${language} config lacks ${from}`);
  const any = new RegExp(Object.keys(changes).join("|").replace(/[()]/g, "\\$&"), "g");
  return blocks.map((block) => block.replace(any, (from) => changes[from]));
}

async function freePort() {
  const server = await recordingServer();
  server.stop();
  return server.port;
}

const listens = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => (socket.destroy(), resolve(true))).on("error", () => resolve(false));
  });

const CACHE = process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache");
/** Debian has no Traefik, so scripts/prerequisites puts it in the cache, where it can. */
const TRAEFIK = findProgram("traefik", join(CACHE, "formshield/traefik/bin"));

const PROGRAMS = {
  nginx(dir, port, changes) {
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
    const [site] = documented("nginx", { ...changes, "listen 80": `listen 127.0.0.1:${port}${changes["listen 80"] ?? ""}` });
    const config = `daemon off; pid nginx.pid; events {} http { access_log off; ${temporary.join(" ")}\n${site}}`;
    writeFileSync(join(dir, "nginx.conf"), config);
    // Debian keeps it off an ordinary user's PATH.
    return start(onPath("nginx", "/usr/sbin"), ["-p", dir, "-c", "nginx.conf", "-e", "stderr"]);
  },
  async Caddy(dir, port, changes) {
    const [site] = documented("caddyfile", { ...changes, "shop.example": `:${port}`, ":8079": `:${await freePort()}` });
    writeFileSync(join(dir, "Caddyfile"), `{\n\tadmin off\n\tauto_https off\n\tdefault_bind 127.0.0.1\n}\n${site}`);
    const env = { HOME: dir, XDG_CONFIG_HOME: dir, XDG_DATA_HOME: dir };
    return start(onPath("caddy"), ["run", "--config", "Caddyfile"], { cwd: dir, env });
  },
  async Traefik(dir, port, changes) {
    const [fixed, routes] = documented("yaml", {
      ...changes,
      '":80"': `"127.0.0.1:${port}"`,
      ":8078": `:${await freePort()}`,
      ":8079": `:${await freePort()}`,
      "/etc/traefik": dir,
      "Host(`shop.example`)": "HostRegexp(`.+`)",
    });
    writeFileSync(join(dir, "traefik.yml"), `${fixed}global: {checkNewVersion: false, sendAnonymousUsage: false}\n`);
    writeFileSync(join(dir, "dynamic.yml"), routes);
    return start(TRAEFIK, ["--configFile", join(dir, "traefik.yml")]);
  },
};

export const GATEWAYS = Object.keys(PROGRAMS).filter((name) => name !== "Traefik" || TRAEFIK);

/** Starts one until the end of test `t`. `changes` are further replacements in its config. That for nginx's
 * `listen 80` follows the address. */
export async function startGateway(t, name, { shieldPort, sitePort, key, changes }) {
  const [dir, port] = [temporaryDirectory(), await freePort()];
  // Started by root, nginx works as another user.
  chmodSync(dir.path, 0o755);
  const ours = { ...changes, ":8080": `:${shieldPort}`, ":3000": `:${sitePort}`, fs_live_KEY: key };
  const program = await PROGRAMS[name](dir.path, port, ours);
  t.after(() => program.stop().then(dir.remove));
  await program.until("it listened", () => listens(port));
  /** A request from the loopback address `from`. Gives `{status, headers, body}`. */
  const ask = (path, { from = "127.0.0.1", body, ...options } = {}) =>
    new Promise((resolve, reject) => {
      const answered = async (answer) =>
        resolve({ status: answer.statusCode, headers: answer.headers, body: await text(answer) });
      send({ host: "127.0.0.1", port, path, localAddress: from, agent: false, ...options }, answered)
        .on("error", reject)
        .end(body);
    });
  // Traefik listens before it has read its routes.
  const isRouted = async () => (await ask("/.formshield/challenge", { method: "POST" })).status === 200;
  if (name === "Traefik") await program.until("it had routes", isRouted);
  return { port, ask, output: program.output };
}

/**
 * A test's visitors can come only from loopback, where no crawler counts as an impostor. This stands between a gateway
 * and FormShield, and changes nothing but the `addresses` in `X-Forwarded-For`. It hangs while `isSilent` is set,
 * and passes no cookie on while `dropsCookies` is.
 */
export async function startTranslator(upstream, addresses) {
  const translator = await recordingServer((request, response) => {
    if (translator.isSilent) return;
    const forwarded = (request.headers["x-forwarded-for"] ?? "").replace(/[\d.]+/g, (ip) => addresses[ip] ?? ip);
    const headers = { ...request.headers, "x-forwarded-for": forwarded };
    if (translator.dropsCookies) delete headers.cookie;
    send(upstream + request.url, { method: request.method, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    )
      .on("error", () => response.destroy())
      .end();
  });
  return translator;
}
