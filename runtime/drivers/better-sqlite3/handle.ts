import type { Database, Statement } from "better-sqlite3";
import type { Prepared, SqliteHandle, Values } from "../sqlite-connection.js";

const MAX_SPREAD = 4000;

export function handleOf(native: Database): SqliteHandle {
  return {
    native,
    inTransaction: () => native.inTransaction,
    prepare: (text) => new BetterStatement(native.prepare(text)),
  };
}

/** The driver reads arguments faster than it reads an array. */
const argumentsOf = (values: Values): Values =>
  values.length <= MAX_SPREAD ? values : [values];

/** The driver's getters and setters cross into native code, so their answers are kept. */
class BetterStatement implements Prepared {
  readonly returnsRows: boolean;
  private readonly native: Statement<unknown[], unknown[]>;
  private needsBigInt = false;

  constructor(native: Statement<unknown[], unknown[]>) {
    this.native = native.safeIntegers(false);
    this.returnsRows = native.reader;
    if (this.returnsRows) native.raw();
  }

  writes(): boolean {
    return !this.native.readonly;
  }

  run(values: Values): ReturnType<Prepared["run"]> {
    return this.native.run(...argumentsOf(values));
  }

  first(values: Values, needsBigInt: boolean): unknown[] | undefined {
    return this.reading(needsBigInt).get(...argumentsOf(values));
  }

  all(values: Values, needsBigInt: boolean): unknown[][] {
    return this.reading(needsBigInt).all(...argumentsOf(values));
  }

  iterate(values: Values, needsBigInt: boolean): Iterator<unknown[]> {
    return this.reading(needsBigInt).iterate(values);
  }

  columns(): ReturnType<Prepared["columns"]> {
    return this.native.columns();
  }

  private reading(needsBigInt: boolean): Statement<unknown[], unknown[]> {
    if (this.needsBigInt !== needsBigInt)
      this.native.safeIntegers((this.needsBigInt = needsBigInt));
    return this.native;
  }
}
