/**
 * Rows as text, for a nested load. JSON would round numbers, and MariaDB cuts it silently. A list is its count, a colon
 * and its rows, as in `2:('1'NULL),('2''it\'s')`, or else `0:-`. A row's own lists follow its fields.
 *
 * The server loses text in two ways, and both are found here: GROUP_CONCAT stops at a length, and a function whose result
 * would pass max_allowed_packet returns NULL. Such a row is written as `-`, or the next would take its place under a limit.
 */

import type { ServerInfo } from "../../core/dialect.js";
import type { Column } from "../../core/values/column.js";
import { baseOf } from "./column-types.js";
import { shortestSingle } from "./floats.js";
import type { MysqlServer } from "./server.js";

const MAX_LENGTH = 16 * 1024 * 1024;

interface Field {
  readonly sql: string;
  /** To what the driver returns for the column itself. */
  read(text: string): unknown;
}

const quoted = (sql: string): string => `QUOTE(CONVERT(${sql} USING utf8mb4))`;
const asIs = (text: string): string => text;

/** Any other text is for the column's codec to read or refuse. */
function readInteger(text: string): number | string {
  const number = Number(text);
  return Number.isSafeInteger(number) && String(number) === text
    ? number
    : text;
}

/** A FLOAT prints with too few digits, so it comes as a DOUBLE too. The two differ only where the live column is no DOUBLE. */
function readFloat(text: string): number | string {
  const [own = "", double = ""] = text.split(" ");
  const number = Number(double);
  if (own === double) return number;
  return Math.fround(number) === number && Number(own) !== number
    ? shortestSingle(number)
    : own;
}

function fieldOf({ kind, spec, sql, select }: Column): Field | undefined {
  if (kind === "dynamic") return undefined;
  const base = baseOf(spec.type);
  // A view's BIT may be an expression, whose bytes can be decimal digits.
  if (base === "bit" && select !== sql) return undefined;
  if (spec.kind === "bytes" || base === "bit")
    return {
      // QUOTE would make the NULL of too long a value look like a stored one.
      sql: `IF(${sql} IS NULL, 'NULL', CONCAT('''', HEX(CAST(${sql} AS BINARY)), ''''))`,
      read: (text) => Buffer.from(text, "hex"),
    };
  if (spec.kind === "float")
    return {
      sql: quoted(`CONCAT(${sql}, ' ', ${sql} + 0e0)`),
      read: readFloat,
    };
  if (spec.kind === "integer" || spec.kind === "boolean")
    return {
      sql: quoted(
        base === "year" || spec.type.includes("zerofill") ? `${sql} + 0` : sql,
      ),
      read: readInteger,
    };
  // Converting would replace the odd bytes of a column that is binary, or has become so.
  return {
    sql: ["text", "enum", "set"].includes(spec.kind)
      ? `IF(CHARSET(${sql}) = 'binary', NULL, ${quoted(select)})`
      : quoted(select),
    read: asIs,
  };
}

const fields = new WeakMap<Column, Field | undefined>();

const ESCAPED: Readonly<Record<string, string>> = { 0: "\0", Z: "\x1a" };
const QUOTE = 39;
const BACKSLASH = 92;

function notWhole(): never {
  throw new Error("the text of a nested load is not whole");
}

class Reader {
  private readonly text: string;
  private at = 0;

  constructor(text: unknown, maxLength: unknown) {
    // A list that was cut is within a character of the limit, and so is any text that holds it.
    const limit = Number(maxLength) - 4;
    this.text =
      typeof text === "string" &&
      (text.length * 3 < limit || Buffer.byteLength(text) < limit)
        ? text
        : notWhole();
  }

  list<Row>(limit: number | undefined, row: () => Row): Row[] {
    const colon = this.text.indexOf(":", this.at);
    const count = Number(this.text.slice(this.at, colon));
    if (colon <= this.at || !(count >= 0)) notWhole();
    this.at = colon + 1;
    const rows: Row[] = [];
    if (count === 0) this.skip("-");
    for (let left = Math.min(count, limit ?? count); left > 0; left--) {
      this.skip(rows.length === 0 ? "(" : ",(");
      rows.push(row());
      this.skip(")");
    }
    return rows;
  }

  field(): string | null {
    const { text, at } = this;
    if (text.charCodeAt(at) !== QUOTE) {
      this.skip("NULL");
      return null;
    }
    let end = at;
    for (;;) {
      end = text.indexOf("'", end + 1);
      let before = end;
      if (end < 0) notWhole();
      while (text.charCodeAt(before - 1) === BACKSLASH) before--;
      if ((end - before) % 2 === 0) break;
    }
    this.at = end + 1;
    const field = text.slice(at + 1, end);
    return field.includes("\\")
      ? field.replace(/\\(.)/gs, (_, mark: string) => ESCAPED[mark] ?? mark)
      : field;
  }

  end(): void {
    if (this.at !== this.text.length) notWhole();
  }

  private skip(expected: string): void {
    if (!this.text.startsWith(expected, this.at)) notWhole();
    this.at += expected.length;
  }
}

const isMariadb = (server: ServerInfo): boolean =>
  (server as MysqlServer).mariadb;

export const nestedText = {
  field(column: Column): Field | undefined {
    if (!fields.has(column)) fields.set(column, fieldOf(column));
    return fields.get(column);
  },
  count: quoted,
  row: (parts: readonly string[]): string =>
    `CONCAT(${["'('", ...parts, "')'"].join(", ")})`,
  many: (row: string, orderBy: string, limit: number | undefined): string =>
    `CONCAT(COUNT(*), ':', IFNULL(GROUP_CONCAT(IFNULL(${row}, '-')${orderBy}${limit ? ` LIMIT ${Math.min(limit, MAX_LENGTH)}` : ""}), '-'))`,
  one: (row: string): string => `IFNULL(CONCAT('1:', ${row}), '1:-')`,
  oneOrNone: (subquery: string): string => `IFNULL((${subquery}), '0:-')`,
  limitsInAggregate: isMariadb,
  // As the server applies it, since a proxy may drop the setting.
  maxLength: "LEAST(@@group_concat_max_len, @@max_allowed_packet)",
  withMaxLength: (select: string, server: ServerInfo): string =>
    isMariadb(server)
      ? `SET STATEMENT group_concat_max_len = ${MAX_LENGTH} FOR ${select}`
      : `SELECT /*+ SET_VAR(group_concat_max_len = ${MAX_LENGTH}) */${select.slice("SELECT".length)}`,
  reader: (text: unknown, maxLength: unknown): Reader =>
    new Reader(text, maxLength),
};
