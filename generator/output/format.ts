/** Prettier, under the settings that apply where each file will be. */

import { extname } from "node:path";
import { clearConfigCache, format, resolveConfig } from "prettier";
import { StoredHashError } from "../../runtime/core/errors.js";
import { messageOf } from "../messages.js";
import { displayPath } from "../text-file.js";
import { setAside } from "./set-aside.js";

export type Formatter = (path: string, text: string) => Promise<string>;

/** Reads the settings anew, since a watching process outlives changes to them. */
export async function createFormatter(): Promise<Formatter> {
  await clearConfigCache();
  return formatFile;
}

async function formatFile(path: string, text: string): Promise<string> {
  try {
    const own = await resolveConfig(path, { editorconfig: true });
    const { rest, restore } = setAside(text, own ?? {});
    const formatted = await format(rest, {
      ...own,
      filepath: path,
      parser: extname(path) === ".json" ? "json" : "babel-ts",
      endOfLine: own?.endOfLine === "crlf" ? "crlf" : "lf",
      requirePragma: false,
      insertPragma: false,
    });
    return restore(formatted);
  } catch (cause) {
    const reason = messageOf(cause).split("\n")[0];
    throw new StoredHashError(
      `Prettier cannot format ${displayPath(path)}: ${reason}; check its settings and each column's type in the config, or run with --no-format`,
      { cause },
    );
  }
}
