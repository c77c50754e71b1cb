/** The part of node:sqlite that is used. Node 20's types lack the module. */

export interface DatabaseSync {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  prepare(text: string): StatementSync;
  exec(text: string): void;
  close(): void;
}

export interface StatementSync {
  setReturnArrays(enabled: boolean): void;
  setReadBigInts(enabled: boolean): void;
  run(...values: unknown[]): {
    changes: number | bigint;
    lastInsertRowid: number | bigint;
  };
  get(...values: unknown[]): unknown[] | undefined;
  all(...values: unknown[]): unknown[][];
  iterate(...values: unknown[]): IterableIterator<unknown[]>;
  columns(): NativeColumn[];
}

export interface NativeColumn {
  readonly name: string;
  readonly type: string | null;
  /** The table's column that it shows. */
  readonly column: string | null;
}

export interface NodeSqlite {
  readonly DatabaseSync: new (
    path: string,
    options: { readOnly: boolean; timeout: number },
  ) => DatabaseSync;
}
