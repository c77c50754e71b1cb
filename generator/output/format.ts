/** Prettier, under the settings that apply where each file will be. */

import { dirname, extname } from "node:path";
import { format, resolveConfig, type Options } from "prettier";
import { StoredHashError } from "../../runtime/errors.js";
import { messageOf } from "../messages.js";
import { displayPath } from "../text-file.js";

export interface Draft {
  readonly path: string;
  readonly text: string;
}

export async function optionsFor(path: string): Promise<Options> {
  const own = await resolveConfig(path, { editorconfig: true });
  return {
    ...own,
    filepath: path,
    parser: extname(path) === ".json" ? "json" : "babel-ts",
    requirePragma: false,
    insertPragma: false,
  };
}

export async function formatDraft({ path, text }: Draft): Promise<string> {
  try {
    return await format(text, await optionsFor(path));
  } catch (cause) {
    const reason = messageOf(cause).split("\n")[0];
    throw new StoredHashError(
      `Prettier cannot format ${displayPath(path)}: ${reason}. Check its settings for ${displayPath(dirname(path))} and any column's type in the config, or run with --no-format`,
      { cause },
    );
  }
}
