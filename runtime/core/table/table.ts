import type { Dialect } from "../dialect.js";
import { qualifiedName } from "../statements/names.js";
import {
  ConstraintError,
  ForeignKeyError,
  QueryError,
  UniqueError,
  ValidationError,
  type ConstraintDetails,
  type StoredHashError,
} from "../errors.js";
import { shorten } from "../options.js";
import type { Bindings } from "../statements/bindings.js";
import type { Sql } from "../statements/sql.js";
import type { TableSpec } from "../spec.js";
import { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import { needsFilling } from "../persister/fill.js";
import { ColumnList } from "./column-list.js";

/** The same but for case, underscores and one slip of the fingers. */
function isNear(known: string, given: string): boolean {
  const [a = "", b = ""] = [known, given].map((name) =>
    name.replaceAll("_", "").toLowerCase(),
  );
  const shorter = Math.min(a.length, b.length);
  let same = 0;
  while (same < shorter && a[same] === b[same]) same++;
  for (let back = 1; same < shorter && a.at(-back) === b.at(-back); back++)
    same++;
  return (
    Math.max(a.length, b.length) - same <=
    (shorter > 4 ? 2 : shorter > 2 ? 1 : 0)
  );
}

/** Where a table comes from, if not from a generated module. */
export interface Origin {
  /** The rows are this SELECT's. */
  readonly query?: Sql;
  /** Where the server found a table that is named without its schema. */
  readonly schema?: string | undefined;
  /** How to catch up with a change of the schema. */
  readonly refresh?: string;
}

/** A descriptor made ready for use. It is built once, and shared by every persister of its table. */
export class Table {
  readonly dialect: Dialect;
  readonly spec: TableSpec;
  /** As `db` spells it. */
  readonly name: string;
  /** Quoted, with its schema. */
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly key: readonly Column[];
  readonly pkey: readonly string[];
  readonly uniqueKeys: readonly (readonly Column[])[];
  readonly version: Column | undefined;
  /** The columns that an insert cannot leave to the database. */
  readonly filled: readonly Column[];
  /** Every column. */
  readonly all: ColumnList;
  /** The key, read in a form that holds any value. */
  readonly exactKey: ColumnList;
  readonly schema: string | undefined;
  private readonly refresh: string;
  private readonly query: Sql | undefined;
  private readonly byProperty: ReadonlyMap<string, Column>;
  private lists = new ColumnList();
  private readonly lastFound: Column[] = [];

  constructor(dialect: Dialect, spec: TableSpec, origin: Origin = {}) {
    this.dialect = dialect;
    this.spec = spec;
    this.query = origin.query;
    this.schema = origin.schema ?? spec.schema;
    this.refresh = origin.refresh ?? "run storedhash-gen again";
    this.name = spec.property ?? spec.name;
    this.sql = qualifiedName(dialect.syntax, spec);
    this.columns = Object.entries(spec.columns).map(
      ([property, column]) =>
        new Column(
          dialect,
          this.name,
          property,
          column,
          origin.query ? undefined : spec,
        ),
    );
    this.byProperty = new Map(
      this.columns.map((column) => [column.property, column]),
    );
    this.pkey = Object.freeze([...(spec.primaryKey ?? [])]);
    this.key = this.columnsNamed(this.pkey);
    this.uniqueKeys = (spec.unique ?? []).map((names) =>
      this.columnsNamed(names),
    );
    this.version =
      spec.version === undefined ? undefined : this.column(spec.version);
    this.filled = this.columns.filter(needsFilling);
    const enforced = spec.declaredKey
      ? this.uniqueKeys
      : [this.key, ...this.uniqueKeys];
    for (const column of this.columns) {
      if (!column.codec.sorting) continue;
      const keys = enforced.filter((key) => key.includes(column));
      column.uniqueIn = { table: this.sql, keys };
    }
    this.all = new ColumnList().withAll(this.columns);
    this.exactKey = new ColumnList().withAll(
      this.key.map((column) => column.exact),
    );
  }

  /** The shape of no columns, from which others are found. */
  get empty(): ColumnList {
    return this.lists.overgrown ? (this.lists = new ColumnList()) : this.lists;
  }

  from(out: Bindings): string {
    return this.query
      ? `${this.query.renderEnclosed(this.dialect, out.bind)} AS ${this.sql}`
      : this.sql;
  }

  find(property: string): Column | undefined {
    return this.byProperty.get(property);
  }

  /** By its name in the database. */
  findByName(name: string): Column | undefined {
    return this.columns.find(
      ({ spec, property }) => (spec.name ?? property) === name,
    );
  }

  /** The same as `find`, for a row's nth column. Rows mostly come in one order, and comparing a name is faster than looking it up. */
  findAt(position: number, property: string): Column | undefined {
    const last = this.lastFound[position];
    if (last?.property === property) return last;
    const column = this.find(property);
    if (column) this.lastFound[position] = column;
    return column;
  }

  column(property: unknown): Column {
    if (typeof property !== "string")
      throw this.fail(`expected a column's name, got ${kindOfValue(property)}`);
    const column = this.find(property);
    if (column) return column;
    throw new ValidationError(
      [{ column: shorten(property), message: this.unknownColumn(property) }],
      { table: this.name },
    );
  }

  columnsNamed(properties: unknown): Column[] {
    if (!Array.isArray(properties))
      throw this.fail(
        `expected an array of column names, got ${kindOfValue(properties)}`,
      );
    return Array.from(properties, (property) => this.column(property));
  }

  unknownColumn(property: string): string {
    const near = this.columns.find((column) =>
      isNear(column.property, property),
    );
    return `is not a column; ${near ? `did you mean ${near.property}?` : `check the name, or ${this.refresh} if it is new`}`;
  }

  fail(message: string): ValidationError {
    return new ValidationError(message, { table: this.name });
  }

  /** Fills in what the engine left out of an error, and spells its names as this table's properties. */
  explain(error: StoredHashError): StoredHashError {
    const { cause } = error;
    const propertyOf = (name: string): string =>
      this.columns.find((column) => column.spec.name === name)?.property ??
      name;
    if (error instanceof ValidationError && cause !== undefined) {
      const issues = error.issues.map((issue) =>
        issue.column === undefined
          ? issue
          : { ...issue, column: propertyOf(issue.column) },
      );
      return new ValidationError(issues, { cause, table: this.name });
    }
    if (error instanceof QueryError && this.dialect.isUnknownName(error)) {
      const advice = this.isNamedIn(error.message)
        ? `; if the schema has changed, ${this.refresh}`
        : "";
      const message = `${this.name}: ${error.message}${advice}`;
      return new QueryError(message, {
        cause,
        code: error.code,
        table: this.name,
      });
    }
    if (!(error instanceof ConstraintError)) return error;
    const { schema, name } = this.spec;
    // A foreign key's table is the one that refers, which need not be this one.
    const isOwn =
      error.table === undefined
        ? !(error instanceof ForeignKeyError)
        : [name, `${schema ?? ""}.${name}`].includes(error.table);
    const constraint = error.constraint?.startsWith(`${name}.`)
      ? error.constraint.slice(name.length + 1)
      : error.constraint;
    const columns = isOwn
      ? (error.columns?.map(propertyOf) ??
        (error instanceof UniqueError ? this.keyNamed(constraint) : undefined))
      : error.columns;
    const Class = error.constructor as new (
      details: ConstraintDetails,
    ) => ConstraintError;
    return new Class({
      cause,
      table: isOwn ? this.name : (error.table ?? this.name),
      columns,
      constraint,
    });
  }

  /** Whether the missing name is one of this table's own, and not one from a fragment, a trigger or a view's text. */
  private isNamedIn(message: string): boolean {
    const names = [
      this.spec.name,
      ...(this.schema === undefined ? [] : [this.schema]),
      ...this.columns.map(({ spec, property }) => spec.name ?? property),
    ].map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    // PostgreSQL also names the table in which a column is missing, and MySQL the clause.
    const subject = message.replace(/ of relation ".*"| in '[^']*'$/s, "");
    return new RegExp(
      `(["'.]|: |named )(${names.join("|")})(["']|$| does )`,
    ).test(subject);
  }

  /** Where an engine names only the index: PRIMARY, or by default its first column. */
  private keyNamed(index: string | undefined): string[] | undefined {
    const keys =
      index === "PRIMARY"
        ? [this.key]
        : this.uniqueKeys.filter(
            ([first]) => (first?.spec.name ?? first?.property) === index,
          );
    const [key, other] = keys.length > 0 ? keys : this.uniqueKeys;
    return other ? undefined : key?.map((column) => column.property);
  }
}
