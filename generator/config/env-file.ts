import { statSync } from "node:fs";
import { resolve } from "node:path";
import { readText } from "../text-file.js";

/** Adds the variables in `.env` to the environment. Those already set are kept. */
export async function loadEnvFile(): Promise<void> {
  const path = resolve(".env");
  // Python projects often have a folder of this name.
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return;
  const { parse } = await import("dotenv");
  const saved = parse(readText(path));
  const expand = (value: string, seen: readonly string[]): string =>
    value.replace(/\$\{(\w+)\}/g, (reference, name: string) => {
      const inner = seen.includes(name) ? undefined : saved[name];
      return (
        process.env[name] ??
        (inner === undefined ? reference : expand(inner, [...seen, name]))
      );
    });
  for (const [name, value] of Object.entries(saved)) {
    process.env[name] ??= expand(value, [name]);
  }
}
