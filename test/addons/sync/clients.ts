/** Sees and empties databases through the engines' own clients, and so without the code under test. */

import { spawnSync } from "node:child_process";
import type { ColumnModel } from "../../../runtime/core/schema.js";
import { CLIENTS } from "../../schemas/clients.js";
import type {
  Engine,
  EngineName,
  TestDatabase,
} from "../../support/engines.js";

export interface Loaded {
  readonly engine: Engine;
  readonly database: TestDatabase;
}

/** Oracle MySQL shares its code with MariaDB, so where both are there it meets only itself, MariaDB and PostgreSQL, once each. */
export function isPaired(
  from: Engine,
  to: Engine,
  all: readonly Engine[],
): boolean {
  const pair = `${from.flavor} ${to.flavor}`;
  return (
    !pair.includes("oracle") ||
    !all.some(({ flavor }) => flavor === "mariadb") ||
    ["oracle oracle", "mariadb oracle", "oracle postgres"].includes(pair)
  );
}

interface Printer {
  /** Make the client print bare values. */
  readonly args: readonly string[];
  readonly setUp: string;
  /** Lines that the client prints before any of ours. */
  readonly preamble?: number;
  /** The value in hexadecimal, spelled as the other engines spell it. */
  text(name: string, column: ColumnModel): string;
  empty(tables: readonly string[]): string;
}

const PRINTERS: Record<EngineName, Printer> = {
  sqlite: {
    args: [],
    setUp: "",
    preamble: 1,
    text: (name, { kind, type }) =>
      kind === "decimal"
        ? `hex(printf('%.${/,\s*(\d+)/.exec(type)?.[1] ?? 0}f', ${name}))`
        : `hex(${kind === "datetime" ? `datetime(${name})` : name})`,
    // Delete triggers may write, so the tables are emptied twice.
    empty: (tables) =>
      [...tables, ...tables].map((table) => `DELETE FROM ${table};`).join(""),
  },
  postgres: {
    args: ["-At"],
    setUp: "SET TIME ZONE 'UTC';",
    text: (name) => `upper(encode(convert_to(${name}::text, 'UTF8'), 'hex'))`,
    empty: (tables) => `TRUNCATE ${tables.join()} RESTART IDENTITY CASCADE;
      SELECT setval(seqrelid, 1, false) FROM pg_sequence;`,
  },
  mysql: {
    args: ["--batch", "--skip-column-names"],
    setUp: "SET time_zone = '+00:00', foreign_key_checks = 0;",
    text: (name, { kind }) =>
      `HEX(${kind === "bytes" ? name : `CAST(${name} AS CHAR)`})`,
    empty: (tables) => tables.map((table) => `TRUNCATE ${table};`).join(""),
  },
};

/** Gives the lines that the client prints, with `|` between values. */
export function client({ engine, database }: Loaded, sql: string): string[] {
  const { program, args, env } = CLIENTS[engine.name].command(database.url);
  const printer = PRINTERS[engine.name];
  const { status, stdout, stderr, error } = spawnSync(
    program,
    [...args, ...printer.args],
    {
      input: printer.setUp + sql,
      env: { ...process.env, ...env },
      encoding: "utf8",
      maxBuffer: 2 ** 28,
    },
  );
  if (status !== 0)
    throw new Error(`${program} failed: ${stderr || error?.message}`);
  return stdout
    .replaceAll("\t", "|")
    .split("\n")
    .filter(Boolean)
    .slice(printer.preamble);
}

export function empty(loaded: Loaded, tables: readonly string[]): void {
  const { name, quote } = loaded.engine;
  client(loaded, PRINTERS[name].empty(tables.map(quote)));
}

/** A table's rows, sorted. `exactly` shows them as stored, which only the same engine can match. */
export function printed(
  loaded: Loaded,
  table: string,
  columns: readonly ColumnModel[],
  exactly: boolean,
): string[] {
  const { name: engine, quote } = loaded.engine;
  const terms = columns.map((column) => {
    const name = quote(column.name);
    const text = exactly
      ? CLIENTS[engine].stored(name, column)
      : PRINTERS[engine].text(name, column);
    return `CASE WHEN ${name} IS NULL THEN 'null' ELSE ${text} END`;
  });
  return client(loaded, `SELECT ${terms.join()} FROM ${quote(table)};`).sort();
}
