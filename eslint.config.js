import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "formshield-data/", "examples/*/{.next,.tanstack,.wrangler,dist}/"] },
  js.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  { files: ["*/src/**/*.js", "dashboard/assets/*.js"], languageOptions: { globals: globals.browser } },
  // These run in Node, and hand functions to a browser.
  { files: ["tests/**/*.js", "bench/*.js", "examples/**/*.mjs"], languageOptions: { globals: { ...globals.nodeBuiltin, ...globals.browser } } },
  { files: ["scripts/*.js"], languageOptions: { globals: globals.nodeBuiltin } },
  // A framework's file may run on the server, in the browser or in both.
  {
    files: ["examples/**/*.{js,jsx}"],
    languageOptions: { parserOptions: { ecmaFeatures: { jsx: true } }, globals: { ...globals.nodeBuiltin, ...globals.browser, HTMLRewriter: "readonly" } },
  },
];
