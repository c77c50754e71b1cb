import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";
import imports from "./lint/imports.js";

const unusedNames = {
  "@typescript-eslint/no-unused-vars": [
    "error",
    { argsIgnorePattern: "^_", ignoreRestSiblings: true },
  ],
};

export default defineConfig(
  globalIgnores(["**/dist/", "**/.tmp/"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      ...unusedNames,
    },
  },
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: {
      globals: Object.fromEntries(
        Object.getOwnPropertyNames(globalThis).map((name) => [name, false]),
      ),
    },
  },
  {
    files: ["{runtime,generator,templates}/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { projectService: true },
    },
    plugins: { imports },
    rules: {
      "imports/direction": "error",
      "imports/no-cycle": "error",
      "imports/no-code-in-types": "error",
      "@typescript-eslint/explicit-function-return-type": [
        "error",
        { allowExpressions: true },
      ],
      ...unusedNames,
      // A method is async so that it rejects, and never throws, even where it awaits nothing.
      "@typescript-eslint/require-await": "off",
    },
  },
  {
    files: ["templates/**/*.ts"],
    rules: {
      "no-restricted-globals": ["error", "process", "console", "fetch"],
    },
  },
  {
    // Type tests are bare expressions and unused names.
    files: ["test/**/types/**", "test/**/*.types.ts"],
    rules: {
      "@typescript-eslint/no-unused-expressions": "off",
      "@typescript-eslint/no-unused-vars": "off",
    },
  },
);
