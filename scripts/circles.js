// Fails if the Rust files of any crate import each other in a circle. A name counts as the file that defines it,
// whatever re-exports it. Tests are left out, since they import what they test.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/**
 * @typedef {object} Module
 * @property {string} file
 * @property {Module | undefined} parent
 * @property {Map<string, Module>} children
 * @property {Set<string>} defined
 * @property {string[][]} uses Each path of each `use`. A glob ends in `*`.
 * @property {string[][]} mentions The paths that it imports or writes out, without its re-exports.
 */

const NOT_CODE = /\/\/.*|\(in [\w:]+\)|b?r(#*)"[^]*?"\1|"(?:\\[^]|[^"\\])*"|'(?:\\.|[^'\\])'/g;
const TESTS = /#\[cfg\(test\)\]\s*(?:pub\S* )?mod \w+(?:;| \{[^]*?\n\})/g;
const USE = /(pub(?:\([^)]*\))? )?\buse ([^;]+);/g;
const DEFINITION = /\b(?:struct|enum|trait|type|fn|const|static|macro_rules!) +(\w+)|symbols! \{(?:\s|#\[.*)*(\w+)/g;

/**
 * The paths of a `use` tree.
 * @param {string} tree
 * @returns {string[][]}
 */
function paths(tree) {
  const found = [];
  /** @type {string[][]} */
  const prefixes = [[]];
  /** @type {string[]} */
  let path = [];
  for (const token of `${tree.replace(/ as \w+/g, "")},`.match(/\w+|[*{},]/g) ?? []) {
    const whole = [...(prefixes.at(-1) ?? []), ...path];
    if (!"{},".includes(token)) {
      path.push(token);
      continue;
    }
    if (token === "{") prefixes.push(whole);
    else if (path.length) found.push(whole);
    if (token === "}") prefixes.pop();
    path = [];
  }
  return found;
}

/**
 * @param {string} file
 * @param {Module} [parent]
 * @returns {Module}
 */
function read(file, parent) {
  const code = readFileSync(file, "utf8").replace(NOT_CODE, "").replace(TESTS, "");
  const uses = [...code.matchAll(USE)];
  const written = code.replace(USE, "").match(/\b\w+(?:::\w+)+/g) ?? [];
  /** @type {Module} */
  const module = {
    file,
    parent,
    children: new Map(),
    defined: new Set([...code.matchAll(DEFINITION)].map((match) => match[1] ?? match[2])),
    uses: uses.flatMap((match) => paths(match[2])),
    mentions: [...uses.filter((match) => !match[1]).map((match) => match[2]), ...written].flatMap(paths),
  };
  const folder = /^(lib|main|mod)\.rs$/.test(basename(file)) ? dirname(file) : file.slice(0, -".rs".length);
  for (const [, name] of code.matchAll(/\bmod (\w+);/g)) {
    const child = [join(folder, `${name}.rs`), join(folder, name, "mod.rs")].find(existsSync);
    if (child) module.children.set(name, read(child, module));
  }
  return module;
}

/**
 * The module that defines what `path` names, or that it names itself. Undefined for another crate's.
 * @param {Module} module
 * @param {string[]} path
 * @returns {Module | undefined}
 */
function resolve(module, [name, ...rest], depth = 0) {
  if (name === undefined || name === "*") return module;
  if (depth > 20) return undefined;
  let root = module;
  while (root.parent) root = root.parent;
  const child = rest.length || !module.uses.some((use) => use.at(-1) === name) ? module.children.get(name) : undefined;
  const next = name === "crate" ? root : name === "super" ? module.parent : name === "self" ? module : child;
  if (next) return resolve(next, rest, depth + 1);
  if (module.defined.has(name)) return module;
  for (const use of module.uses.filter((use) => use[0] !== name)) {
    const target = use.at(-1) === "self" ? use.slice(0, -1) : use;
    const through = use.at(-1) === "*" ? [...use.slice(0, -1), name] : target.at(-1) === name ? target : undefined;
    const found = through && resolve(module, [...through, ...rest], depth + 1);
    if (found) return found;
  }
  return undefined;
}

/**
 * @param {Module} module
 * @returns {Module[]}
 */
const tree = (module) => [module, ...[...module.children.values()].flatMap(tree)];

/**
 * Each import of a file that leads back to it.
 * @param {Module} root
 * @returns {string[]}
 */
function circles(root) {
  const imports = new Map(tree(root).map((one) => [one, one.mentions.map((path) => resolve(one, path))]));
  /** @param {Module} start */
  const reach = (start) => {
    const reached = new Set([start]);
    for (const one of reached) for (const next of imports.get(one) ?? []) if (next) reached.add(next);
    return reached;
  };
  return [...imports].flatMap(([from, targets]) =>
    [...new Set(targets)].flatMap((to) => {
      if (!to || to === from || !reach(to).has(from)) return [];
      const names = new Set(from.mentions.filter((_, index) => targets[index] === to).map((path) => path.at(-1)));
      return `${from.file} takes ${[...names].join(", ")} from ${to.file}`;
    }),
  );
}

const crates = [".", ...readdirSync(".")].flatMap((dir) => ["lib.rs", "main.rs"].map((file) => join(dir, "src", file)));
const found = crates.filter(existsSync).flatMap((file) => circles(read(file)));
if (found.length) console.error(`These imports form circles. Move what both sides need below them.\n${found.join("\n")}`);
process.exitCode = found.length ? 1 : 0;
