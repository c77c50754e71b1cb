/** Prettier, under the settings that apply where each file will be. */

import { extname } from "node:path";
import {
  clearConfigCache,
  format,
  resolveConfig,
  type Options,
} from "prettier";
import { StoredHashError } from "../../runtime/core/errors.js";
import { messageOf } from "../messages.js";
import { displayPath } from "../text-file.js";
import { LineFormatter } from "./line-formatter.js";

export class Formatter {
  /** By their options. */
  readonly #byLine = new Map<string, LineFormatter>();

  /** Reads the settings anew, since a watching process outlives changes to them. */
  static async create(): Promise<Formatter> {
    await clearConfigCache();
    return new Formatter();
  }

  /** Formats a draft from the templates. */
  async draft(path: string, text: string): Promise<string> {
    return this.#explained(path, async (options) => {
      const lines = await this.#lineFormatter(options)
        ?.format(text)
        // A configured type may be anything; the whole file tells whether it is at fault.
        .catch(() => undefined);
      if (lines === undefined)
        return format(text, { ...options, filepath: path });
      return options.endOfLine === "crlf"
        ? lines.replaceAll("\n", "\r\n")
        : lines;
    });
  }

  /** Formats any text. */
  async whole(path: string, text: string): Promise<string> {
    return this.#explained(path, (options) =>
      format(text, { ...options, filepath: path }),
    );
  }

  #lineFormatter(options: Options): LineFormatter | undefined {
    if (LineFormatter.cannotFollow(options)) return undefined;
    const key = JSON.stringify(options);
    const formatter = this.#byLine.get(key) ?? new LineFormatter(options);
    this.#byLine.set(key, formatter);
    return formatter;
  }

  async #explained(
    path: string,
    work: (options: Options) => Promise<string>,
  ): Promise<string> {
    try {
      const own = await resolveConfig(path, { editorconfig: true });
      return await work({
        ...own,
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
}
