import type { Engine } from "../../runtime/core/driver.js";
import { closeSession } from "../../runtime/core/session/close.js";
import { openSession } from "../../runtime/core/session/open.js";
import { queryOn, readCatalog } from "../../runtime/core/session/plain-sql.js";
import { messageOf } from "../messages.js";
import type { Script } from "../source/script.js";
import { historyColumns } from "./history-tables.js";
import type { Scratch, SqlStatement } from "./scratch.js";
import {
  leadingWords,
  splitStatements,
  tokensOf,
  type Grammar,
} from "./split.js";

/** What better-sqlite3 and node:sqlite have in common, and each one's way to allow writes to the catalog. */
interface Database {
  exec(text: string): unknown;
  prepare(text: string): {
    all(): unknown[];
    run(...values: string[]): unknown;
  };
  function(name: string, options: { varargs: true }, body: () => null): unknown;
  unsafeMode?(enabled: boolean): unknown;
  enableDefensive?(enabled: boolean): unknown;
}

const GRAMMAR: Grammar = {
  token:
    /[\w$\u0080-\uffff]+|(?:'[^']*')+|(?:"[^"]*")+|`[^`]*`|\[[^\]]*\]|[^]/y,
  nestedComments: false,
  shellPrefix: ".",
  opensBody: (words) =>
    words.at(-1) === "BEGIN" &&
    words[0] === "CREATE" &&
    words.slice(1, 3).includes("TRIGGER"),
};

/** `.schema` and `.dump` print the engine's own tables, which only it may create. */
const ABOUT_OWN_TABLE =
  /^(object name reserved for internal use:|no such table:|table) "?sqlite_(sequence|stat\d)\b/;
const QUOTED_STRING = /no such column: "(.*)" - should this be a string/s;

export function split(text: string): SqlStatement[] {
  return splitStatements(text, GRAMMAR);
}

export async function open(dialect: Engine): Promise<Scratch> {
  const session = openSession(dialect, ":memory:", {});
  const connection = await session.acquire();
  session.release(connection);
  const handle = connection.native as Database;
  const inTransaction = (): boolean => connection.inTransaction() === true;
  // As in the engine's own shell; a dump writes virtual tables straight into the catalog.
  handle.unsafeMode?.(true);
  handle.enableDefensive?.(false);
  // Diesel supplies this function. The trigger that it would make changes no type.
  handle.function("diesel_manage_updated_at", { varargs: true }, () => null);
  const standIns = new Set<string>();

  /** Returns the text to run next, or undefined if nothing is left to do. */
  const recover = (
    error: unknown,
    text: string,
    { tool }: Script,
  ): string | undefined => {
    const message = messageOf(error);
    if (ABOUT_OWN_TABLE.test(message)) return undefined;
    const table = /^no such table: (?:main\.)?(.*)/.exec(message)?.[1] ?? "";
    const columns = !standIns.has(table) && historyColumns(table, tool);
    const string = QUOTED_STRING.exec(message)?.[1];
    if (columns) {
      standIns.add(table);
      handle.exec(`CREATE TABLE ${table} (${columns})`);
    } else if (
      /within a transaction|inside a transaction/.test(message) &&
      inTransaction()
    ) {
      handle.exec("COMMIT");
    } else if (string === undefined) throw error;
    else {
      const corrected = withString(handle, text, string);
      if (corrected === undefined && !correctStored(handle, string))
        throw error;
      return corrected ?? text;
    }
    return text;
  };

  return {
    query: queryOn(session),
    withNative: (work) => work(handle),
    beginFile({ tool, transaction, continues }) {
      if (!continues) {
        handle.exec("PRAGMA legacy_alter_table = OFF");
        handle.exec(`PRAGMA foreign_keys = ${tool === "sqlx" ? "ON" : "OFF"}`);
      }
      if (transaction) handle.exec("BEGIN");
    },
    run({ text }, script) {
      const [first, second] = leadingWords(text, GRAMMAR);
      if (first === "." && second === "READ")
        throw new Error(".read is not followed; give that file to --sql too");
      if (first === "." || first === "VACUUM") return;
      for (let next: string | undefined = text; next !== undefined;) {
        const error = failureOf(handle, next);
        next = error && recover(error, next, script);
      }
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
      if (inTransaction()) handle.exec("COMMIT");
      handle.exec("PRAGMA writable_schema = RESET");
    },
    async readSchema(options) {
      const model = await readCatalog(session, options);
      return {
        ...model,
        tables: model.tables.filter(({ name }) => !standIns.has(name)),
      };
    },
    close: () => closeSession(session),
  };
}

function failureOf(handle: Database, text: string): Error | undefined {
  try {
    handle.exec(text);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

function quoted(mark: string, text: string): string {
  return mark + text.replaceAll(mark, mark + mark) + mark;
}

/**
 * Most builds of SQLite read a double-quoted name that matches no column as a string, and the drivers' do not.
 * The same name may be a column elsewhere in the statement: the one at fault is that whose error changes in backticks.
 */
function withString(
  handle: Database,
  text: string,
  string: string,
): string | undefined {
  for (const token of tokensOf(text, GRAMMAR)) {
    if (token.text !== quoted('"', string)) continue;
    const spelled = (mark: string): string =>
      `${text.slice(0, token.start)} ${quoted(mark, string)} ${text.slice(token.start + token.text.length)}`;
    if (!QUOTED_STRING.test(messageOf(failureOf(handle, spelled("`")))))
      return spelled("'");
  }
  return undefined;
}

/** Likewise in triggers and views, whose names are looked up only when a later statement meets them. */
function correctStored(handle: Database, string: string): boolean {
  const stored = handle
    .prepare(
      "SELECT name, sql FROM sqlite_schema WHERE type IN ('trigger', 'view')",
    )
    .all() as { name: string; sql: string }[];
  for (const { name, sql } of stored) {
    const tokens = [...tokensOf(sql, GRAMMAR)];
    const found = tokens.find(
      ({ text }, at) =>
        text === quoted('"', string) &&
        tokens[at + 1]?.text !== "." &&
        !/^(\.|AS|ON|OF|SET|FROM|JOIN|INTO|UPDATE|TRIGGER|VIEW|EXISTS)$/i.test(
          tokens[at - 1]?.text ?? "",
        ),
    );
    if (!found) continue;
    const text =
      sql.slice(0, found.start) +
      quoted("'", string) +
      sql.slice(found.start + found.text.length);
    handle.exec("PRAGMA writable_schema = ON");
    handle
      .prepare("UPDATE sqlite_schema SET sql = ? WHERE name = ? AND sql = ?")
      .run(text, name, sql);
    handle.exec("PRAGMA writable_schema = RESET");
    return true;
  }
  return false;
}
