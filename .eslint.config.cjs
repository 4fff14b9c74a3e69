// For `make lint-script`. tsc, which knows the browser's globals, finds undefined names in the page's script.
const { recommended } = require("@eslint/js").configs;

const nodeGlobals = ["Buffer", "console", "process", "setTimeout", "URL"];

module.exports = [
  recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      // Names from a trace must stay text.
      "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
    },
  },
  { files: ["tools/**"], rules: { "no-undef": "off" } },
  { files: ["tests/**"], languageOptions: { globals: Object.fromEntries(nodeGlobals.map((name) => [name, "readonly"])) } },
];
