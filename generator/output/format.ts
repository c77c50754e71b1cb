/** Prettier, under the settings that apply where each file will be. */

import { extname } from "node:path";
import { clearConfigCache, format, resolveConfig } from "prettier";
import { StoredHashError } from "../../runtime/core/errors.js";
import { messageOf } from "../messages.js";
import { displayPath } from "../text-file.js";

export type Formatter = (path: string, text: string) => Promise<string>;

/** Reads the settings anew, since a watching process outlives changes to them. */
export async function createFormatter(): Promise<Formatter> {
  await clearConfigCache();
  return formatAroundIgnored;
}

/** The members of a module's last constant, where Prettier is told to leave them. */
const IGNORED =
  /(?<=\n\/\/ prettier-ignore\nexport const .* = \{)\n[^]*\n(?=\};\n$)/;

/** They are most of a module of queries, and Prettier would parse them only to copy them. */
async function formatAroundIgnored(
  path: string,
  text: string,
): Promise<string> {
  const ignored =
    text.includes("\n// prettier-ignore\n") && IGNORED.exec(text)?.[0];
  if (!ignored) return formatFile(path, text);
  const rest = await formatFile(path, text.replace(IGNORED, ""));
  const lines = rest.endsWith("\r\n")
    ? ignored.replaceAll("\n", "\r\n")
    : ignored;
  const end = rest.lastIndexOf("}");
  return rest.slice(0, end) + lines + rest.slice(end);
}

async function formatFile(path: string, text: string): Promise<string> {
  try {
    const own = await resolveConfig(path, { editorconfig: true });
    return await format(text, {
      ...own,
      filepath: path,
      parser: extname(path) === ".json" ? "json" : "babel-ts",
      endOfLine: own?.endOfLine === "crlf" ? "crlf" : "lf",
      requirePragma: false,
      insertPragma: false,
    });
  } catch (cause) {
    const reason = messageOf(cause).split("\n")[0];
    throw new StoredHashError(
      `Prettier cannot format ${displayPath(path)}: ${reason}; check its settings and each column's type in the config, or run with --no-format`,
      { cause },
    );
  }
}
