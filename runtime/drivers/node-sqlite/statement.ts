import { isBytes } from "../../core/values/realm.js";
import type { Prepared, Values } from "../sqlite-connection.js";
import {
  checkValues,
  readStatement,
  withStrictNames,
  type SqlText,
} from "../sqlite-text.js";
import type { DatabaseSync, NativeColumn, StatementSync } from "./native.js";
import { nulError, refuseNul, withNulCheck } from "./nul-check.js";

export interface Quirks {
  readonly cutsAtNul: boolean;
  /** The app has enabled double-quoted strings. */
  readonly quotesStrings: boolean;
}

/** Node 22 binds NULL for bytes that have no memory behind them. */
const NO_BYTES = new Uint8Array(new ArrayBuffer(1), 0, 0);
const isEmptyBytes = (value: unknown): boolean =>
  isBytes(value) && value.length === 0;

/** With a Transaction for writing, these are what `sqlite3_stmt_readonly` looks for. */
const WRITING_OPCODES = ["Checkpoint", "Vacuum", "JournalMode"];

export class NodeStatement implements Prepared {
  readonly returnsRows: boolean;
  readonly once: boolean;
  private readonly database: DatabaseSync;
  private readonly sql: SqlText;
  private readonly cutsAtNul: boolean;
  private readonly native: StatementSync;
  /** As the text was written, where another text is run. */
  private readonly written: NativeColumn[] | undefined;
  private readonly checksNul: boolean;
  private readonly hasStar: boolean;
  private readsBigInts = false;
  private isWrite: boolean | undefined;

  constructor(database: DatabaseSync, text: string, quirks: Quirks) {
    const sql = (this.sql = readStatement(text));
    this.database = database;
    this.cutsAtNul = quirks.cutsAtNul;
    this.hasStar = /(select|distinct|all|returning|[,.])\s*\*/i.test(sql.code);
    // Rewritten text, and a write, stand for the columns that a star has now, so the schema is read again first.
    this.once =
      this.hasStar &&
      (quirks.cutsAtNul ||
        quirks.quotesStrings ||
        /\breturning\b/i.test(sql.code));
    if (this.once) database.exec("SELECT 1 FROM sqlite_schema LIMIT 0");

    const native = database.prepare(sql.text);
    const columns = native.columns();
    const checked = quirks.cutsAtNul ? withNulCheck(sql, columns) : undefined;
    let rewritten = checked ?? sql.text;
    if (quirks.quotesStrings)
      rewritten = withStrictNames({ ...sql, text: rewritten });
    this.returnsRows = columns.length > 0;
    this.checksNul = checked !== undefined;
    this.written = rewritten === sql.text ? undefined : columns;
    this.native = this.written ? database.prepare(rewritten) : native;
    this.native.setReturnArrays(true);
    this.native.setReadBigInts(false);
  }

  /** The driver does not tell, so the statement's program is read. */
  writes(): boolean {
    if (this.isWrite !== undefined) return this.isWrite;
    const program = this.database.prepare(
      `EXPLAIN ${this.sql.text.replace(/^explain\s+(query\s+plan\b)?/i, "")}`,
    );
    program.setReturnArrays(true);
    return (this.isWrite = program
      .all()
      .some(([, opcode, , mode]) =>
        opcode === "Transaction"
          ? Number(mode) !== 0
          : WRITING_OPCODES.includes(opcode as string),
      ));
  }

  run(values: Values): ReturnType<Prepared["run"]> {
    const result = this.reading(true).run(...this.bound(values));
    return this.sql.countsRows ? result : { ...result, changes: 0 };
  }

  first(values: Values, needsBigInt: boolean): unknown[] | undefined {
    try {
      const row = this.reading(needsBigInt).get(...this.bound(values));
      if (this.checksNul) row?.pop();
      return row;
    } catch (error) {
      if (!isOutOfRange(error)) throw this.explain(error);
      return this.all(values, needsBigInt, false)[0];
    }
  }

  /** The driver throws on an integer past 2^53 without naming its column. Only a read can then be run again. */
  all(values: Values, needsBigInt: boolean, isRead: boolean): unknown[][] {
    // The driver's `all` counts the columns before SQLite has noticed a change of the table.
    if (this.hasStar && !this.once)
      return [...this.iterate(values, needsBigInt)];
    const exact = needsBigInt || !isRead;
    try {
      const rows = this.reading(exact).all(...this.bound(values));
      if (this.checksNul || exact !== needsBigInt)
        for (const row of rows) this.finish(row, exact !== needsBigInt);
      return rows;
    } catch (error) {
      if (exact || !isOutOfRange(error)) throw this.explain(error);
      return this.all(values, needsBigInt, false);
    }
  }

  *iterate(values: Values, needsBigInt: boolean): Generator<unknown[]> {
    try {
      for (const row of this.reading(true).iterate(...this.bound(values)))
        yield this.finish(row, !needsBigInt);
    } catch (error) {
      throw this.explain(error);
    }
  }

  columns(): ReturnType<Prepared["columns"]> {
    const columns = this.native.columns();
    return (
      this.written?.map(({ name }, at) => ({
        name,
        type: columns[at]?.type ?? null,
      })) ?? columns
    );
  }

  private reading(bigInts: boolean): StatementSync {
    if (this.readsBigInts !== bigInts)
      this.native.setReadBigInts((this.readsBigInts = bigInts));
    return this.native;
  }

  private bound(values: Values): Values {
    checkValues(this.sql, values);
    let hasEmptyBytes = false;
    for (const value of values) {
      if (typeof value !== "string") hasEmptyBytes ||= isEmptyBytes(value);
      else if (this.cutsAtNul && value.includes("\0")) refuseNul();
    }
    return hasEmptyBytes
      ? values.map((value) => (isEmptyBytes(value) ? NO_BYTES : value))
      : values;
  }

  private finish(row: unknown[], toNumbers: boolean): unknown[] {
    if (this.checksNul) row.pop();
    if (toNumbers)
      for (let at = 0; at < row.length; at++)
        if (typeof row[at] === "bigint") row[at] = Number(row[at]);
    return row;
  }

  private explain(error: unknown): unknown {
    return this.checksNul ? nulError(error, this.written ?? []) : error;
  }
}

function isOutOfRange(error: unknown): boolean {
  return (error as { code?: unknown }).code === "ERR_OUT_OF_RANGE";
}
