import { existsSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import { StoredHashError } from "../../runtime/core/errors.js";
import { resolveUrl } from "../dialects/registry.js";
import { messageOf } from "../messages.js";
import { displayPath, readText } from "../text-file.js";
import { defineConfig, type Config } from "./config.js";
import { validateConfig } from "./validate.js";

const EXTENSIONS = ["ts", "mts", "cts", "js", "mjs", "cjs", "json"];

/** The config file in the current folder, if there is one. */
export function findConfig(): string | undefined {
  const found = EXTENSIONS.map((end) => `storedhash.config.${end}`).filter(
    (name) => existsSync(name),
  );
  if (found.length > 1) {
    throw new StoredHashError(
      `found ${found.join(" and ")}; keep one, or choose with --config`,
    );
  }
  return found[0];
}

/** Reads a config file, and makes its paths absolute. */
export async function loadConfig(file: string): Promise<Config> {
  const path = resolve(file);
  const text = readText(path);
  const value =
    extname(path).toLowerCase() === ".json"
      ? parseJson(text, path)
      : await evaluate(text, path);
  return anchored(validateConfig(value, displayPath(path)), dirname(path));
}

function parseJson(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the file, which may hold a password.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line =
      position && `:${text.slice(0, Number(position)).split("\n").length}`;
    throw new StoredHashError(
      `${displayPath(path)}${line ?? ""}: this is not valid JSON; look for a comment, a stray comma or a missing quote`,
    );
  }
}

async function evaluate(text: string, path: string): Promise<unknown> {
  const { createJiti } = await import("jiti");
  const jiti = createJiti(path, {
    fsCache: false,
    moduleCache: false,
    interopDefault: false,
    // Under npx, the project may not have this package.
    virtualModules: { "storedhash-gen": { defineConfig } },
  });
  let exported: { __esModule?: true; default?: unknown } | undefined;
  try {
    exported = (await jiti.evalModule(text, {
      filename: path,
      async: true,
      forceTranspile: true,
    })) as typeof exported;
  } catch (cause) {
    const reason = messageOf(cause).split("\nRequire stack")[0] ?? "";
    throw new StoredHashError(
      `${displayPath(path)} could not be loaded: ${reason.replace(/\s+/g, " ").replace(path, displayPath(path)).trim()}`,
      { cause },
    );
  }
  const config = exported?.__esModule ? exported.default : exported;
  if (config !== undefined) return config;
  throw new StoredHashError(
    `${displayPath(path)} has no default export; end it with: export default defineConfig({ … })`,
  );
}

function anchored(config: Config, folder: string): Config {
  const from = (path: string): string => resolve(folder, path);
  const imports = (settings: Config["columns"] = {}): Config["columns"] =>
    Object.fromEntries(
      Object.entries(settings).map(
        ([name, column]) =>
          [
            name,
            column.import?.startsWith(".")
              ? { ...column, import: from(column.import) }
              : column,
          ] as const,
      ),
    );
  return {
    ...config,
    url: config.url && resolveUrl(config.url, folder),
    sql: config.sql && [config.sql].flat().map(from),
    queries: config.queries && [config.queries].flat().map(from),
    out: config.out && from(config.out),
    diagram: config.diagram && from(config.diagram),
    columns: imports(config.columns),
    types: imports(config.types),
  };
}
