import type { Statement } from "../../core/dialect.js";
import { ValidationError } from "../../core/errors.js";
import type { Prepared, SqliteHandle, Values } from "../sqlite-connection.js";
import {
  checkValues,
  mapPlaceholders,
  readStatement,
  withStrictNames,
  type SqlText,
} from "../sqlite-text.js";

/** The part of bun:sqlite that is used. */
export interface Database {
  /** Throws once the database is closed. */
  readonly inTransaction: boolean;
  prepare(text: string): NativeStatement;
  exec(text: string): unknown;
  close(): void;
}

interface NativeStatement {
  readonly reader: boolean;
  readonly readonly: boolean;
  readonly columnNames: string[];
  readonly declaredTypes: (string | null)[];
  safeIntegers(enabled: boolean): unknown;
  run(values: Values): ReturnType<Prepared["run"]>;
  values(values: Values): unknown[][];
  iterate(values: Values): Iterable<Record<string, unknown>>;
}

export function handleOf(native: Database): SqliteHandle {
  const probe: object = native.prepare("SELECT 1");
  if (!("reader" in probe && "readonly" in probe))
    throw new ValidationError(
      `the bun:sqlite of Bun ${process.versions.bun} is not supported; use Bun 1.5 or later`,
    );
  return {
    native,
    inTransaction() {
      try {
        return native.inTransaction;
      } catch {
        return false;
      }
    },
    prepare: (text) => new BunStatement(native, text),
    textOf,
  };
}

/** Bun binds a whole number as an integer, so a typed query's `:price / 2` would drop its fraction. */
function textOf({ text, values, effect }: Statement): string {
  return effect === "raw" && values.some(Number.isSafeInteger)
    ? mapPlaceholders(text, (at) =>
        Number.isSafeInteger(values[at]) ? "(? * 1.0)" : "?",
      )
    : text;
}

class BunStatement implements Prepared {
  readonly returnsRows: boolean;
  private readonly database: Database;
  private readonly sql: SqlText;
  private readonly native: NativeStatement;
  private needsBigInt = false;

  constructor(database: Database, text: string) {
    this.database = database;
    this.sql = readStatement(text);
    this.native = database.prepare(withStrictNames(this.sql));
    this.native.safeIntegers(false);
    this.returnsRows = this.native.reader;
  }

  writes(): boolean {
    return !this.native.readonly;
  }

  run(values: Values): ReturnType<Prepared["run"]> {
    const result = this.ready(values, false).run(values);
    return this.sql.countsRows ? result : { ...result, changes: 0 };
  }

  first(values: Values, needsBigInt: boolean): unknown[] | undefined {
    return this.all(values, needsBigInt)[0];
  }

  all(values: Values, needsBigInt: boolean): unknown[][] {
    return this.ready(values, needsBigInt).values(values);
  }

  /** Bun iterates over objects only, which cannot hold two columns of one name. Such a result is read whole. */
  *iterate(values: Values, needsBigInt: boolean): Iterator<unknown[]> {
    const native = this.ready(values, needsBigInt);
    if (new Set(native.columnNames).size < native.columnNames.length) {
      yield* native.values(values);
      return;
    }
    let names: string[] | undefined;
    for (const row of native.iterate(values))
      yield (names ??= native.columnNames).map((name) => row[name]);
  }

  columns(): ReturnType<Prepared["columns"]> {
    const { columnNames, declaredTypes } = this.native;
    // An expression is named by its text, which must be as it was written.
    const names = columnNames.some((name) => name.includes("`"))
      ? this.database.prepare(this.sql.text).columnNames
      : columnNames;
    return names.map((name, at) => ({ name, type: declaredTypes[at] ?? null }));
  }

  private ready(values: Values, needsBigInt: boolean): NativeStatement {
    checkValues(this.sql, values);
    // Statements go on working after `close()`, but this throws.
    void this.database.inTransaction;
    if (this.needsBigInt !== needsBigInt)
      this.native.safeIntegers((this.needsBigInt = needsBigInt));
    return this.native;
  }
}
