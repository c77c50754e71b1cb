import { openSession } from "../../runtime/session/open.js";
import { readCatalog } from "../../runtime/session/plain-sql.js";
import type { Dialect } from "../../runtime/dialects/dialect.js";
import { messageOf } from "../messages.js";
import { loadPeer, type Scratch, type SqlStatement } from "./scratch.js";
import { splitStatements, type Grammar } from "./split.js";

const GRAMMAR: Grammar = {
  token: /[\w$\u0080-\uffff]+|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|[^]/y,
  nestedComments: false,
  shellPrefix: ".",
  opensBody: (words) =>
    words.at(-1) === "BEGIN" &&
    words[0] === "CREATE" &&
    words.slice(1, 3).includes("TRIGGER"),
};

/** The shell's display settings, upkeep, and the engine's own tables, which `.schema` prints. */
const NO_SCHEMA_EFFECT =
  /^(\.(?!read\b)|VACUUM\b|CREATE TABLE (IF NOT EXISTS )?["'`]?sqlite_|(DELETE FROM|INSERT INTO) ["'`]?sqlite_(sequence|stat))/i;

export function split(text: string): SqlStatement[] {
  return splitStatements(text, GRAMMAR);
}

export async function open(dialect: Dialect): Promise<Scratch> {
  const { default: Database } = await loadPeer(
    "better-sqlite3",
    () => import("better-sqlite3"),
  );
  const handle = new Database(":memory:");
  // As in the engine's own shell; a dump writes virtual tables straight into the catalog.
  handle.unsafeMode(true).pragma("foreign_keys = OFF");
  return {
    run({ text }) {
      if (text.startsWith(".read")) {
        throw new Error(".read is not followed; give that file to --sql too");
      }
      if (!NO_SCHEMA_EFFECT.test(text)) handle.exec(text);
    },
    explain(error, { text }) {
      // The engine quotes the word at fault, which places it if it occurs once.
      const word = /near "(.+)": syntax/.exec(messageOf(error))?.[1] ?? "";
      const offset = text.indexOf(word);
      return {
        offset: offset === text.lastIndexOf(word) ? Math.max(offset, 0) : 0,
      };
    },
    endFile() {
      if (handle.inTransaction) handle.exec("COMMIT");
      handle.pragma("writable_schema = RESET");
    },
    readSchema: (options) =>
      readCatalog(openSession(dialect, handle, {}), options),
    close: () => void handle.close(),
  };
}
