/** Finds the tables, views and users' routines that a statement names. */

import { groupBy } from "../../../runtime/core/lists.js";
import {
  tableId,
  type DialectName,
  type SchemaModel,
  type TableModel,
  type TableName,
} from "../../../runtime/core/schema.js";
import { typeNamed } from "./type-names/index.js";
import { lowerAscii } from "./parser/tokens.js";
import type { Path } from "./parser/tree.js";
import type { CatalogFacts } from "./types.js";
import { hasKind, isExact, type Output, type Traits } from "./values.js";

type ViewReader = (sql: string) => readonly Traits[] | undefined;

const ids = (tables: readonly TableName[] = []): Set<string> =>
  new Set(tables.map(tableId));

function otherTable({
  columns,
  ...name
}: NonNullable<CatalogFacts["otherTables"]>[number]): TableModel {
  return {
    ...name,
    columns: columns.map(({ name, type, notNull }) => ({
      name,
      type,
      ...typeNamed(type, "postgres"),
      ...(!notNull && { nullable: true }),
    })),
    primaryKey: [],
    uniqueKeys: [],
    foreignKeys: [],
  };
}

export class Catalog {
  readonly facts: CatalogFacts;
  readonly dialect: DialectName;
  readonly #byName: ReadonlyMap<string, readonly TableModel[]>;
  readonly #others: ReadonlySet<TableModel>;
  readonly #relations: ReadonlySet<string>;
  readonly #definitions: ReadonlyMap<string, string>;
  readonly #readView: ViewReader;
  readonly #columns = new Map<TableModel, readonly Output[]>();

  constructor(model: SchemaModel, facts: CatalogFacts, readView: ViewReader) {
    this.facts = facts;
    this.dialect = model.dialect;
    this.#others = new Set(facts.otherTables?.map(otherTable));
    this.#byName = groupBy([...model.tables, ...this.#others], ({ name }) =>
      lowerAscii(name),
    );
    this.#relations = ids(facts.relations);
    this.#definitions = new Map(facts.views.map((v) => [tableId(v), v.sql]));
    this.#readView = readView;
  }

  table(path: Path): TableModel | undefined {
    const name = path.at(-1) ?? "";
    const { searchPath } = this.facts;
    const alike = this.#byName.get(lowerAscii(name)) ?? [];
    const exact = alike.filter((table) => table.name === name);
    if (this.dialect !== "postgres") {
      if (path.length > 1 && path[0] !== searchPath[0]) return undefined;
      return exact[0] ?? (alike.length === 1 ? alike[0] : undefined);
    }
    const schema =
      path.at(-2) ??
      searchPath.find((schema) =>
        this.#relations.has(tableId({ schema, name })),
      );
    return exact.find((table) => table.schema === schema);
  }

  isAmong(
    list: "partialTables" | "unenforcedTables" | "rewrittenTables",
    { schema, name }: TableName,
  ): boolean {
    return (this.facts[list] ?? []).some(
      (table) => table.name === name && table.schema === schema,
    );
  }

  columns(table: TableModel): readonly Output[] {
    const known = this.#columns.get(table);
    if (known) return known;
    const unenforced = table.view ?? this.isAmong("unenforcedTables", table);
    const declared = table.columns.map((column): Output => {
      const { name, kind, type, dimensions } = column;
      const traits = {
        nullable: unenforced || column.nullable === true,
        type: { kind, type, ...(dimensions && { dimensions }) },
      };
      return {
        name,
        ...traits,
        source: this.#others.has(table) ? undefined : { table, column },
        ordinary: isExact(traits),
      };
    });
    // Set first, for views that read each other.
    this.#columns.set(table, declared);
    const sql = this.#definitions.get(tableId(table));
    const inferred = sql ? this.#readView(sql) : undefined;
    if (inferred?.length !== declared.length) return declared;
    const columns = declared.map((column, at) =>
      this.#viewColumn(column, inferred[at] ?? column),
    );
    this.#columns.set(table, columns);
    return columns;
  }

  #viewColumn(declared: Output, inferred: Traits): Output {
    const { nullable, volatile, ordinary, type, untyped } = inferred;
    const column = { ...declared, nullable, volatile, ordinary };
    // SQLite declares no type for an expression, and only one part's type for a UNION.
    const differs = type && !hasKind(declared, type.kind);
    return this.dialect === "sqlite" && differs
      ? { ...column, type, untyped, source: undefined }
      : column;
  }

  /** Whether a call with these arguments might reach a user's function, operator or cast. */
  mayBeUsers(name: string, args: readonly Traits[]): boolean {
    const { userRoutines, userTypeRoutines } = this.facts;
    if (userRoutines?.includes(name)) return true;
    return (
      userTypeRoutines?.includes(name) === true &&
      args.some(({ type }) => !type || /^(other|enum)$/.test(type.kind))
    );
  }
}
