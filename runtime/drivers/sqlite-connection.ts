/** The connection of every SQLite driver. Each driver supplies an `SqliteHandle`. */

import { READ_ONLY } from "../core/data-errors.js";
import type { Result, Statement } from "../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../core/driver.js";
import { QueryError } from "../core/errors.js";

const MAX_PREPARED = 500;
const MAX_KEPT_LENGTH = 100_000;
const NO_ROWS: unknown[][] = [];

export type Values = readonly unknown[];

export interface SqliteHandle {
  readonly native: { exec(text: string): unknown; close(): unknown };
  /** False once it is closed. */
  inTransaction(): boolean;
  prepare(text: string): Prepared;
  /** For a driver that needs other SQL for some values. */
  textOf?(statement: Statement): string;
}

/** Integers are bigints where the statement has `needsBigInt`, and otherwise numbers, which may be rounded. */
export interface Prepared {
  readonly returnsRows: boolean;
  /** It must not be kept for another run. */
  readonly once?: boolean;
  writes(): boolean;
  run(values: Values): {
    changes: number | bigint;
    lastInsertRowid: number | bigint;
  };
  /** For reads only: on a write it would hide a commit that fails after the row is returned. */
  first(values: Values, needsBigInt: boolean): unknown[] | undefined;
  all(values: Values, needsBigInt: boolean, isRead: boolean): unknown[][];
  iterate(values: Values, needsBigInt: boolean): Iterator<unknown[], unknown>;
  columns(): { name: string; type: string | null }[];
}

export class SqliteConnection implements Connection {
  private readonly handle: SqliteHandle;
  private readonly sharedWithApp: boolean;
  private readonly cache = new Map<string, Prepared>();

  constructor(handle: SqliteHandle, sharedWithApp: boolean) {
    this.handle = handle;
    this.sharedWithApp = sharedWithApp;
  }

  get native(): unknown {
    return this.handle.native;
  }

  run(statement: Statement, context: RunContext): Result {
    const prepared = this.prepare(statement, context);
    const { values, effect, needsBigInt = effect === "raw" } = statement;
    if (!prepared.returnsRows) {
      const { changes, lastInsertRowid } = prepared.run(values);
      const insertId = Number(lastInsertRowid);
      return {
        rows: NO_ROWS,
        count: Number(changes),
        insertId: Number.isSafeInteger(insertId) ? insertId : this.exactRowid(),
        inTransaction: effect === "raw" ? this.inTransaction() : undefined,
      };
    }
    if (statement.single) {
      const row = prepared.first(values, needsBigInt);
      return row ? { rows: [row], count: 1 } : { rows: NO_ROWS, count: 0 };
    }
    const rows = prepared.all(values, needsBigInt, effect === "read");
    return effect === "raw"
      ? { rows, count: rows.length, fields: prepared.columns() }
      : { rows, count: rows.length };
  }

  openCursor(statement: Statement, context: RunContext): Cursor {
    const prepared = this.prepare(statement, context);
    const { values, effect, needsBigInt = effect === "raw" } = statement;
    const iterator = prepared.iterate(values, needsBigInt);
    return {
      blocksApp: this.sharedWithApp,
      read: (count): Result => {
        const rows: unknown[][] = [];
        for (
          let next = iterator.next();
          !next.done && rows.push(next.value) < count;
        )
          next = iterator.next();
        return { rows, count: rows.length, fields: prepared.columns() };
      },
      close: () => void iterator.return?.(),
    };
  }

  inTransaction(): boolean {
    return this.handle.inTransaction();
  }

  release(discard = false): void {
    if (discard && this.inTransaction()) this.handle.native.exec("ROLLBACK");
  }

  close(): void {
    this.handle.native.close();
  }

  /** Asking the driver for a bigint every time would cost more than this does now and then. */
  private exactRowid(): bigint {
    const prepared = this.handle.prepare("SELECT last_insert_rowid()");
    return prepared.first([], true)?.[0] as bigint;
  }

  private prepare(statement: Statement, context: RunContext): Prepared {
    const text = this.handle.textOf?.(statement) ?? statement.text;
    const prepared = this.cache.get(text) ?? this.compile(text);
    // SQLite has no read-only transactions of its own.
    if (context.readOnly && prepared.writes())
      throw new QueryError(READ_ONLY, { code: "SQLITE_READONLY" });
    return prepared;
  }

  private compile(text: string): Prepared {
    const prepared = this.handle.prepare(text);
    // Some pragmas take effect when they are compiled.
    if (
      prepared.once ||
      text.length > MAX_KEPT_LENGTH ||
      /^\s*pragma/i.test(text)
    )
      return prepared;
    const [oldest = ""] = this.cache.keys();
    if (this.cache.size >= MAX_PREPARED) this.cache.delete(oldest);
    this.cache.set(text, prepared);
    return prepared;
  }
}
