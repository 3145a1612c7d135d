import js from "@eslint/js";
import globals from "globals";

// The calculator promises that nothing typed into it is stored or sent.
const STORING_OR_SENDING = [
  "fetch", "XMLHttpRequest", "WebSocket", "EventSource", "navigator", "location", "history", "open",
  "localStorage", "sessionStorage", "indexedDB", "caches",
];

export default [
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2022, sourceType: "module", globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-new-func": "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-globals": ["error", ...STORING_OR_SENDING],
      "no-restricted-properties": ["error", { object: "document", property: "cookie" }],
    },
  },
];
