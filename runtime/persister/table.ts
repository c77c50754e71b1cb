import type { Dialect } from "../dialects/dialect.js";
import { qualifiedName } from "../dialects/shared.js";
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
import type { Bindings } from "../query/bindings.js";
import type { Sql } from "../query/sql.js";
import type { TableSpec } from "../spec.js";
import { Column } from "../values/column.js";
import { kindOfValue } from "../values/refusal.js";
import { Shape } from "./shape.js";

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
  /** Every column. */
  readonly all: Shape;
  /** The key, read in a form that holds any value. */
  readonly exactKey: Shape;
  private readonly query: Sql | undefined;
  private readonly byProperty: ReadonlyMap<string, Column>;
  private shapes = new Shape();
  private readonly lastFound: Column[] = [];

  /** With `query`, the rows are that SELECT's. */
  constructor(dialect: Dialect, spec: TableSpec, query?: Sql) {
    this.dialect = dialect;
    this.spec = spec;
    this.query = query;
    this.name = spec.property ?? spec.name;
    this.sql = qualifiedName(dialect.syntax, spec);
    this.columns = Object.entries(spec.columns).map(
      ([property, column]) => new Column(dialect, this.name, property, column),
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
    this.all = new Shape().withAll(this.columns);
    this.exactKey = new Shape().withAll(this.key.map((column) => column.exact));
  }

  /** The shape of no columns, from which others are found. */
  get empty(): Shape {
    return this.shapes.overgrown ? (this.shapes = new Shape()) : this.shapes;
  }

  from(out: Bindings): string {
    return this.query
      ? `${this.query.renderEnclosed(this.dialect, out.bind)} AS ${this.sql}`
      : this.sql;
  }

  find(property: string): Column | undefined {
    return this.byProperty.get(property);
  }

  /** The same for a row's nth column. Rows mostly come in one order, and comparing a name is faster than looking it up. */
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
    return `is not a column; ${near ? `did you mean ${near.property}?` : "check the name, or run storedhash-gen again if it is new"}`;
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
      const message = `${this.name}: ${error.message}; if the schema has changed, run storedhash-gen again`;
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
