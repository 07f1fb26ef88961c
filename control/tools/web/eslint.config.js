import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, cytoscape: "readonly" } },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      "no-shadow": "error",
      "max-len": ["error", { code: 100 }],
      "no-restricted-properties": [
        "error",
        ...markup.map((property) => ({ property, message: "Labels are always text." })),
      ],
    },
  },
];
