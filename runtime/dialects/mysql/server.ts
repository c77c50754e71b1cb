/** What differs between servers and their settings, and how a statement is fitted to them. */

import { checkVersion } from "../version.js";
import { ConnectionError } from "../../core/errors.js";
import { isBytes } from "../../core/values/realm.js";
import type { ServerInfo, Statement } from "../../core/dialect.js";
import { replacePlaceholders } from "./placeholders.js";

export interface MysqlServer extends ServerInfo {
  readonly mariadb: boolean;
  readonly maxPacket: number;
  /** No statement can turn this off for its own bound values. */
  readonly emptyIsNull: boolean;
  /** The session's sql_mode made strict for every kind of table, if it is not so already. */
  readonly strictMode: string | undefined;
  /** The default, STRICT_TRANS_TABLES, checks only a statement's first row in a table that has no rollback. */
  readonly strictFirstRow: boolean;
}

/** BEGIN commits what is open, and `completion_type` can make any COMMIT or ROLLBACK begin again. */
const ENDS_TRANSACTION =
  /^(?:\s|(?:--|#).*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:start\s+transaction\b|commit\b|begin(?:\s+work)?[\s;]*$|rollback\b(?![^]*\bto\b))/i;

export function endsTransaction({ effect, text }: Statement): boolean {
  return effect === "raw" && ENDS_TRANSACTION.test(text);
}

export const PROBE =
  "SELECT VERSION(), @@sql_mode, @@max_allowed_packet, @@autocommit, @@character_set_client, @@character_set_results";

/** Refuses a server or a session that would lose data. `row` answers `PROBE`. */
export function serverFrom(
  row: readonly unknown[],
  pooled: boolean,
): MysqlServer {
  const [banner = "", mode = "", packet, autocommit, ...charsets] =
    row.map(String);
  const mariadb = isMariadb(banner);
  // Some proxies keep the prefix that MariaDB once gave its version for old clients.
  const version = banner.replace(/^5\.5\.5-/, "");
  if (mariadb) checkVersion("MariaDB", version, "10.4.5");
  else checkVersion("MySQL", version, "8.0.17");
  if (charsets.some((charset) => charset !== "utf8mb4" && charset !== "null")) {
    throw new ConnectionError(
      'the connection\'s character set would turn some text into "?"; give mysql2 `charset: "utf8mb4"`',
    );
  }
  if (pooled && autocommit === "0") {
    throw new ConnectionError(
      "the pool's connections have autocommit off, so writes would be lost; turn it on, and use $transaction",
    );
  }
  const [, major = 0, minor = 0] =
    /(\d+)\.(\d+)/.exec(version)?.map(Number) ?? [];
  return {
    mariadb,
    returning: mariadb && (major > 10 || (major === 10 && minor >= 5)),
    maxPacket: Number(packet),
    packetBytes: Math.min(Number(packet) / 2, 8 * 1024 * 1024),
    ...modeSettings(mode),
  };
}

export function isMariadb(version: string): boolean {
  return /mariadb/i.test(version);
}

export function modeSettings(
  mode: string,
): Pick<MysqlServer, "emptyIsNull" | "strictMode" | "strictFirstRow"> {
  return {
    emptyIsNull: mode.includes("EMPTY_STRING_IS_NULL"),
    strictMode: mode.includes("STRICT_ALL_TABLES")
      ? undefined
      : [mode, "STRICT_ALL_TABLES"].filter(Boolean).join(","),
    strictFirstRow: mode.includes("STRICT_TRANS_TABLES"),
  };
}

/** Outside strict mode the server cuts and clamps values with only a warning. */
export function textFor(
  statement: Statement,
  { mariadb, strictMode, strictFirstRow }: MysqlServer,
): string {
  const { verb, writesOneRow } = statement;
  const text = mariadb ? statement.text : withBytesCast(statement);
  // By default MariaDB keeps only 64 warnings to show.
  if (mariadb && statement.skipsDuplicates)
    return `SET STATEMENT max_error_count = 1024 FOR ${text}`;
  if (!verb || !strictMode || (strictFirstRow && writesOneRow)) return text;
  return mariadb
    ? `SET STATEMENT sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES') FOR ${text}`
    : `${verb} /*+ SET_VAR(sql_mode = '${strictMode}') */${text.slice(verb.length)}`;
}

/** MySQL takes bytes for text wherever it expects text, which the user's own SQL can make it do. */
function withBytesCast({ text, values, effect, uses }: Statement): string {
  if (effect !== "raw" && !uses) return text;
  const isLooseBytes = (value: unknown, at: number): boolean =>
    isBytes(value) && (effect === "raw" || uses?.[at] === "loose");
  if (!values.some(isLooseBytes)) return text;
  return (
    replacePlaceholders(text, values, (value, at) =>
      isLooseBytes(value, at) ? "CAST(? AS BINARY)" : "?",
    ) ?? text
  );
}
