import type { Dialect } from "../dialect.js";
import { ValidationError, type StoredHashError } from "../errors.js";
import { shorten } from "../options.js";
import type { TableSpec } from "../spec.js";
import type { Expression } from "../statements/bindings.js";
import { qualifiedName } from "../statements/names.js";
import { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import { ColumnList } from "./column-list.js";
import { explainError, unknownColumn } from "./errors.js";

/** Where a table comes from, if not from a generated module. */
interface TableOrigin {
  /** The rows are those of this SELECT, which is in parentheses. */
  readonly query?: Expression;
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
  /** For `Bindings.tableName`, through which statements name the table. */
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
  readonly refresh: string;
  readonly query: Expression | undefined;
  private readonly byProperty: ReadonlyMap<string, Column>;
  private lists = new ColumnList();
  private readonly lastFound: Column[] = [];

  constructor(dialect: Dialect, spec: TableSpec, origin: TableOrigin = {}) {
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
      column.uniqueIn = { table: this, keys };
    }
    this.all = new ColumnList().withAll(this.columns);
    this.exactKey = new ColumnList().withAll(
      this.key.map((column) => column.exact),
    );
  }

  /** The list of no columns, from which others are found. */
  get empty(): ColumnList {
    return this.lists.full ? (this.lists = new ColumnList()) : this.lists;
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
    return unknownColumn(this, property);
  }

  fail(message: string): ValidationError {
    return new ValidationError(message, { table: this.name });
  }

  explain(error: StoredHashError): StoredHashError {
    return explainError(this, error);
  }
}

function needsFilling({ spec, codec }: Column): boolean {
  if (spec.auto || spec.generated) return false;
  return (
    codec.insertDefault !== undefined ||
    (spec.required === true && !spec.optional)
  );
}
