/** The module hooks that typescript.js registers. */

import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const require = createRequire(import.meta.url);
const ROOT = new URL("../../", import.meta.url);
const { paths } = require("../../tsconfig.json").compilerOptions;
const { version } = require("esbuild/package.json");
const CACHE = fileURLToPath(
  new URL(`node_modules/.cache/storedhash-test-modules/${version}`, ROOT),
);
mkdirSync(CACHE, { recursive: true });

const isTypeScript = (url = "") => /^file:[^?#]*\.m?ts($|[?#])/.test(url);
const realUrls = new Map();

/** The URL of the TypeScript file that an import means, if it means one. */
function sourceOf(specifier, parent) {
  if (Object.hasOwn(paths, specifier) && !parent.includes("/node_modules/"))
    return new URL(paths[specifier][0], ROOT).href;
  if (!specifier.startsWith(".") || !isTypeScript(parent)) return undefined;
  const url = new URL(`${specifier.replace(/\.[jt]s$/, "")}.ts`, parent);
  if (!realUrls.has(url.href) && existsSync(url))
    realUrls.set(url.href, pathToFileURL(realpathSync.native(url)).href);
  return realUrls.get(url.href);
}

export function resolve(specifier, context, next) {
  const url = sourceOf(specifier, context.parentURL ?? "");
  return url ? { url, shortCircuit: true } : next(specifier, context);
}

export async function load(url, context, next) {
  if (!isTypeScript(url)) return next(url, context);
  const path = fileURLToPath(url);
  const text = readFileSync(path, "utf8");
  const options = {
    loader: "ts",
    target: `node${process.versions.node}`,
    sourcemap: "inline",
    sourcesContent: false,
    // Relative, so that equal files in two folders share an entry.
    sourcefile: new URL(url).pathname.split("/").at(-1),
  };
  const hash = createHash("sha256").update(JSON.stringify(options) + text);
  const cached = join(CACHE, hash.digest("hex").slice(0, 32));
  if (!existsSync(cached)) {
    const { code } = await require("esbuild").transform(text, options);
    // Renamed, so that another process never reads half of it.
    const draft = `${cached}.${crypto.randomUUID()}`;
    writeFileSync(draft, code);
    renameSync(draft, cached);
  }
  const source = readFileSync(cached, "utf8");
  return { format: "module", source, shortCircuit: true };
}
