/** Lint rules that hold the direction of imports between the source folders. */

import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { wrongDirection } from "./directions.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

const fromRoot = (path) => relative(ROOT, path).replaceAll("\\", "/");
const parse = (file, text) =>
  ts.createSourceFile(file, text, ts.ScriptTarget.Latest);

/** The node that names the module, if `node` imports one, and how it does. */
function importAt(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) {
    const { isTypeOnly } = node.importClause ?? node;
    return [node.moduleSpecifier, isTypeOnly ? "type" : "static"];
  }
  if (ts.isImportTypeNode(node)) return [node.argument.literal, "type"];
  if (node.expression?.kind !== ts.SyntaxKind.ImportKeyword) return [];
  let [name] = node.arguments;
  while (ts.isAsExpression(name)) name = name.expression;
  return [name, "dynamic"];
}

/** Each import, with `target` set where it names a file. */
function importsOf(file, text) {
  const found = [];
  const visit = (node) => {
    const [name, kind] = importAt(node);
    if (name && ts.isStringLiteralLike(name)) {
      const path = resolve(ROOT, dirname(file), name.text);
      const target = name.text.startsWith(".")
        ? fromRoot(path.replace(/\.js$/, ".ts"))
        : undefined;
      found.push({ specifier: name.text, position: name.end, kind, target });
    }
    ts.forEachChild(node, visit);
  };
  visit(parse(file, text));
  return found;
}

/** The statements of a file in runtime/types that compile to something, apart from imports. */
function codeInTypes(file, text) {
  if (!file.startsWith("runtime/types/")) return [];
  const isErased = (node) =>
    ts.isInterfaceDeclaration(node) ||
    ts.isTypeAliasDeclaration(node) ||
    node.moduleSpecifier ||
    node.isTypeOnly ||
    node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.DeclareKeyword);
  return parse(file, text)
    .statements.filter((node) => !isErased(node))
    .map(({ end }) => ({
      position: end,
      message: "runtime/types holds no code.",
    }));
}

const parsed = new Map();

function targetsOf(file) {
  const path = resolve(ROOT, file);
  const text = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (parsed.get(file)?.text !== text) {
    const targets = importsOf(file, text).flatMap(({ target }) => target ?? []);
    parsed.set(file, { text, targets });
  }
  return parsed.get(file).targets;
}

function cycle(file, { target }) {
  const trails = new Map(target ? [[target, [file, target]]] : []);
  for (const [reached, trail] of trails) {
    if (reached === file) return `Import cycle: ${trail.join(" → ")}.`;
    for (const next of targetsOf(reached))
      if (!trails.has(next)) trails.set(next, [...trail, next]);
  }
  return undefined;
}

const eachImport = (judge) => (file, text) =>
  importsOf(file, text)
    .map((found) => ({ position: found.position, message: judge(file, found) }))
    .filter(({ message }) => message);

/** Each takes a file's path from the root and its text, and returns its problems. */
export const checks = {
  direction: eachImport(wrongDirection),
  "no-cycle": eachImport(cycle),
  "no-code-in-types": codeInTypes,
};

const rule = (check) => ({
  meta: { type: "problem", schema: [] },
  create: ({ filename, sourceCode, report }) => ({
    Program() {
      const problems = check(fromRoot(filename), sourceCode.text);
      for (const { position, message } of problems)
        report({ loc: sourceCode.getLocFromIndex(position), message });
    },
  }),
});

export default {
  rules: Object.fromEntries(
    Object.entries(checks).map(([name, check]) => [name, rule(check)]),
  ),
};
