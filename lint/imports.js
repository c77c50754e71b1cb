/** Lint rules that hold the direction of imports between the source folders. */

import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const REGISTRY = "runtime/dialects/registry.ts";
const DRIVERS = { postgres: "pg", mysql: "mysql2", sqlite: "better-sqlite3" };

const fromRoot = (path) => relative(ROOT, path).replaceAll("\\", "/");
const dialectOf = (file) => /^runtime\/dialects\/([^/]+)\//.exec(file)?.[1];

/** Each import, static, dynamic or of types alone, with `target` set where it names a file. */
function importsOf(file, text) {
  return ts.preProcessFile(text, true, true).importedFiles.map((found) => ({
    specifier: found.fileName,
    position: found.pos,
    target: found.fileName.startsWith(".")
      ? fromRoot(
          resolve(ROOT, dirname(file), found.fileName.replace(/\.js$/, ".ts")),
        )
      : undefined,
  }));
}

function wrongDirection(file, { specifier, target }) {
  const [layer] = file.split("/");
  if (target === undefined) {
    const [name] = specifier.split("/");
    if (name === "storedhash-gen")
      return "Source imports its own files by relative path.";
    if (layer === "templates" && name !== "code-block-writer")
      return "Templates do no I/O: code-block-writer is their only package.";
    if (
      layer === "runtime" &&
      !name.startsWith("node:") &&
      name !== DRIVERS[dialectOf(file)]
    )
      return "The runtime imports only node: builtins, and a dialect its own driver.";
    return undefined;
  }
  const [targetLayer] = target.split("/");
  const reachable = {
    runtime: ["runtime"],
    templates: ["templates", "runtime"],
    generator: ["generator", "templates", "runtime", "package.json"],
  }[layer];
  if (!reachable.includes(targetLayer))
    return `${layer}/ may not import from ${targetLayer}.`;
  const dialect = dialectOf(target);
  if (dialect && dialect !== dialectOf(file) && file !== REGISTRY)
    return `Only ${REGISTRY} imports a dialect's folder from outside it.`;
  return undefined;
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

const rule = (judge) => ({
  meta: { type: "problem", schema: [] },
  create: (context) => ({
    Program() {
      const file = fromRoot(context.filename);
      for (const found of importsOf(file, context.sourceCode.text)) {
        const message = judge(file, found);
        const loc = context.sourceCode.getLocFromIndex(found.position);
        if (message) context.report({ loc, message });
      }
    },
  }),
});

export default {
  rules: { direction: rule(wrongDirection), "no-cycle": rule(cycle) },
};
