import type { Database, Statement as Prepared } from "better-sqlite3";
import { QueryError } from "../../core/errors.js";
import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import { READ_ONLY } from "../../core/data-errors.js";

const MAX_PREPARED = 500;
const MAX_KEPT_LENGTH = 100_000;
const MAX_SPREAD = 4000;
const NO_ROWS: unknown[][] = [];

/** The driver's getters cross into native code, so their answers are kept. */
interface CachedStatement {
  readonly prepared: Prepared;
  readonly reader: boolean;
  readonly writes: boolean;
  needsBigInt: boolean;
}

export class SqliteConnection implements Connection {
  private readonly handle: Database;
  private readonly sharedWithApp: boolean;
  private readonly cache = new Map<string, CachedStatement>();

  constructor(handle: Database, sharedWithApp: boolean) {
    this.handle = handle;
    this.sharedWithApp = sharedWithApp;
  }

  get native(): unknown {
    return this.handle;
  }

  run(statement: Statement, context: RunContext): Result {
    const { prepared, reader } = this.prepare(statement, context);
    const { effect } = statement;
    // The driver reads arguments faster than it reads an array.
    const values =
      statement.values.length <= MAX_SPREAD
        ? statement.values
        : [statement.values];
    if (!reader) {
      const { changes, lastInsertRowid } = prepared.run(...values);
      return {
        rows: NO_ROWS,
        count: changes,
        insertId:
          typeof lastInsertRowid === "bigint" ||
          Number.isSafeInteger(lastInsertRowid)
            ? lastInsertRowid
            : this.exactRowid(),
        inTransaction: effect === "raw" ? this.handle.inTransaction : undefined,
      };
    }
    if (statement.single) {
      const row = prepared.get(...values) as unknown[] | undefined;
      return row ? { rows: [row], count: 1 } : { rows: NO_ROWS, count: 0 };
    }
    // Never get() for a write: it hides a commit that fails after the row is returned.
    const rows = prepared.all(...values) as unknown[][];
    return effect === "raw"
      ? { rows, count: rows.length, fields: prepared.columns() }
      : { rows, count: rows.length };
  }

  openCursor(statement: Statement, context: RunContext): Cursor {
    const { prepared } = this.prepare(statement, context);
    const iterator = prepared.iterate(statement.values) as IterableIterator<
      unknown[],
      undefined
    >;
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
    return this.handle.inTransaction;
  }

  release(discard = false): void {
    if (discard && this.handle.open && this.handle.inTransaction)
      this.handle.exec("ROLLBACK");
  }

  close(): void {
    this.handle.close();
  }

  /** Asking the driver for a bigint every time would cost more than this does now and then. */
  private exactRowid(): bigint {
    return this.handle
      .prepare("SELECT last_insert_rowid()")
      .safeIntegers()
      .pluck()
      .get() as bigint;
  }

  private prepare(
    { text, effect, needsBigInt = effect === "raw" }: Statement,
    context: RunContext,
  ): CachedStatement {
    const entry = this.cache.get(text) ?? this.compile(text, needsBigInt);
    // SQLite has no read-only transactions of its own.
    if (context.readOnly && entry.writes)
      throw new QueryError(READ_ONLY, { code: "SQLITE_READONLY" });
    if (entry.needsBigInt !== needsBigInt)
      entry.prepared.safeIntegers((entry.needsBigInt = needsBigInt));
    return entry;
  }

  private compile(text: string, needsBigInt: boolean): CachedStatement {
    const prepared = this.handle.prepare(text).safeIntegers(needsBigInt);
    const entry = {
      prepared: prepared.reader ? prepared.raw() : prepared,
      reader: prepared.reader,
      writes: !prepared.readonly,
      needsBigInt,
    };
    // Some pragmas take effect when they are compiled.
    if (text.length > MAX_KEPT_LENGTH || /^\s*pragma/i.test(text)) return entry;
    const [oldest = ""] = this.cache.keys();
    if (this.cache.size >= MAX_PREPARED) this.cache.delete(oldest);
    this.cache.set(text, entry);
    return entry;
  }
}
