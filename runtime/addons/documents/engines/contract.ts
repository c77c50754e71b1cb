/** The SQL of the document store that differs between engines. */
export interface StoreSql {
  /** Ends an INSERT into the index, so that an existing entry is no error. */
  readonly onDuplicateEntry: string;
  /** Leaves existing tables alone. The table of the format comes last. */
  readonly createTables: readonly string[];
}
