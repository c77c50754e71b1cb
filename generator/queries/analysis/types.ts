/** What the analysis of a statement takes and returns. */

import type {
  ColumnModel,
  Kind,
  TableModel,
  TableName,
} from "../../../runtime/core/schema.js";

/** What decides a statement's meaning and is not in the model. */
export interface CatalogFacts {
  readonly mariadb?: boolean;
  /** MySQL's `sql_mode`. */
  readonly sqlMode?: string;
  /** Where a name with no schema is looked for: PostgreSQL's search path, or MySQL's database. */
  readonly searchPath: readonly string[];
  /** The views whose definitions the role may see. */
  readonly views: readonly (TableName & { readonly sql: string })[];
  /** PostgreSQL's tables and views that the model lacks and its views read, as in a private schema. */
  readonly otherTables?: readonly (TableName & {
    readonly columns: readonly {
      name: string;
      type: string;
      notNull: boolean;
    }[];
  })[];
  /** All tables and views on PostgreSQL's search path, since one that the model lacks can hide one that it has. */
  readonly relations?: readonly TableName[];
  /** Foreign tables and their parents, whose NOT NULL is not enforced. */
  readonly unenforcedTables?: readonly TableName[];
  /** Tables whose `*` is not the model's columns: some are hidden from the role, or invisible. */
  readonly partialTables?: readonly TableName[];
  /** Tables on which a rule replaces a write, and with it what the write returns. */
  readonly rewrittenTables?: readonly TableName[];
  /** Users' functions and operators, which may stand in for built-in ones. `::` stands for any cast. */
  readonly userRoutines?: readonly string[];
  /** Those that take a user's own type, and so cannot stand in for a call on built-in types. */
  readonly userTypeRoutines?: readonly string[];
  /** Functions that are known to be no aggregate and to return no set. */
  readonly scalarFunctions?: readonly string[];
}

export interface ValueType {
  /** For an array, the kind of its elements. */
  readonly kind: Kind;
  /** The SQL type, where a column or a cast tells it. */
  readonly type?: string;
  readonly dimensions?: number;
}

/** A column of a table or view in the model. */
export interface SourceColumn {
  readonly table: TableModel;
  readonly column: ColumnModel;
}

export interface ResultColumn {
  /** Its alias, or the name of a plain column. */
  readonly name: string | undefined;
  /** False only where it is proved. */
  readonly nullable: boolean;
  /** Absent where it is not known. A condition is `boolean` on every engine. */
  readonly type: ValueType | undefined;
  /** Set when every value is one of this column's, unchanged: also through subqueries, `min`, `max` and `lag`. */
  readonly source: SourceColumn | undefined;
}

export interface ParameterUse {
  /** Absent where no use tells it. For a list, that of its elements; for `= ANY (:ids)`, it has `dimensions`. */
  readonly type: ValueType | undefined;
  /** The column that it is assigned to or compared with as a whole value, so not by LIKE or in arithmetic. */
  readonly source: SourceColumn | undefined;
  /** It stands alone in `IN (:name)`. */
  readonly list: boolean;
  /** It is stored in `source`, and so must fit it. */
  readonly assigned: boolean;
  readonly nullable: boolean;
}

export interface Analysis {
  /**
   * In order; empty for a statement that returns no rows. Absent where the statement, or a `*` in it, was not
   * understood: then every column is nullable, as it is if the engine reports another number of columns.
   */
  readonly columns: readonly ResultColumn[] | undefined;
  /** By name, without the colon. One that is in a part that was not understood may be missing. */
  readonly parameters: ReadonlyMap<string, ParameterUse>;
}

/** What a comment says of a parameter. A result column may depend on it. */
export interface DeclaredParameter {
  readonly nullable?: boolean;
  readonly type?: ValueType;
}

/** Takes one statement with `:name` parameters, and never throws. */
export type Analyzer = (
  sql: string,
  declared?: ReadonlyMap<string, DeclaredParameter>,
) => Analysis;
