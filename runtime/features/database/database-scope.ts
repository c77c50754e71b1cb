/** One scope for a whole `db`, such as a tenant's. */

import { ValidationError } from "../../core/errors.js";
import { checkOptions, shorten } from "../../core/options.js";
import type { Context, ScopeRule } from "../../core/persister/context.js";
import {
  compileScope,
  joinScopes,
  softIf,
} from "../../core/persister/scope.js";
import type { TableSpec } from "../../core/spec.js";
import type { Scope } from "../../core/statements/builder.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import { isPlainObject } from "../../core/values/objects.js";

export interface TablesByName {
  /** By the table's property on `db`. */
  readonly specs: ReadonlyMap<string, TableSpec>;
  table(name: string): Table;
}

/** `columns` holds for each table that has them, and `options.tables` gives filters to particular tables. */
export function scopeRule(
  tables: TablesByName,
  base: Pick<Context, "session" | "resolver">,
  columns: unknown,
  options?: { tables?: unknown; soft?: unknown },
): ScopeRule {
  const { tables: filters = {}, soft } = checkOptions(options, [
    "tables",
    "soft",
  ]);
  if (!isPlainObject(columns) || !isPlainObject(filters)) {
    throw new ValidationError(
      "$scope takes an object of columns, and in `tables` an object with a filter for each table",
    );
  }
  const shared = Object.entries(columns);
  const own = new Map(Object.entries(filters));
  const scopes = new WeakMap<Table, Scope | undefined>();
  const compile = (table: Table, filter: unknown): Scope =>
    compileScope({ ...base, table, scope: undefined, rules: [] }, filter);
  const byColumns = (
    table: Table,
    find: (name: string) => Column | undefined,
  ): Scope | undefined => {
    const present = shared.flatMap(([name, value]) => {
      const column = find(name);
      return column ? [[column.property, value]] : [];
    });
    return present.length > 0
      ? compile(table, Object.fromEntries(present))
      : undefined;
  };
  const generated = (table: Table): Scope | undefined =>
    joinScopes(
      byColumns(table, (name) => columnFor(tables, table, name)),
      own.has(table.name) ? compile(table, own.get(table.name)) : undefined,
    );
  /** A StoredHash, or another folder's module, may spell every name in its own way. */
  const foreign = (table: Table): Scope | undefined => {
    const matches = generatedMatches(tables, table);
    // The generated table may be older than a column, and a table that is not read yet takes any name.
    const rest = byColumns(table, (name) =>
      matches.length > 0 &&
      (table.columns.length === 0 ||
        matches.some((match) => columnFor(tables, match, name)))
        ? undefined
        : columnFor(tables, table, name),
    );
    return matches.reduce(
      (scope, match) => joinScopes(scope, scopeOnTable(rule(match), table)),
      rest,
    );
  };
  const rule: ScopeRule = (table) => {
    if (!scopes.has(table))
      scopes.set(
        table,
        (tables.specs.get(table.name) === table.spec ? generated : foreign)(
          table,
        ),
      );
    return scopes.get(table);
  };
  // A mistyped name would scope nothing, so each is tried now.
  for (const name of own.keys()) rule(tables.table(name));
  for (const [column] of shared)
    rule(tables.table(columnsFor(tables, column).table));
  return softIf(soft, rule);
}

interface PropertyColumns {
  /** The first table that has the property. */
  readonly table: string;
  /** The names in the database of the columns that it stands for. */
  readonly names: Set<string>;
}

const columnsByProperty = new WeakMap<
  TablesByName,
  Map<string, PropertyColumns>
>();

function columnsFor(tables: TablesByName, property: string): PropertyColumns {
  let all = columnsByProperty.get(tables);
  if (!all) {
    columnsByProperty.set(tables, (all = new Map<string, PropertyColumns>()));
    for (const [table, { columns }] of tables.specs)
      for (const [key, { name = key }] of Object.entries(columns)) {
        const known = all.get(key) ?? { table, names: new Set() };
        all.set(key, known);
        known.names.add(name);
      }
  }
  const found = all.get(property);
  if (found) return found;
  throw new ValidationError(
    `no table has a column ${shorten(property)} to scope by; check the name`,
  );
}

function columnFor(
  tables: TablesByName,
  table: Table,
  property: string,
): Column | undefined {
  if (Object.hasOwn(table.spec.columns, property)) return table.find(property);
  for (const name of [...columnsFor(tables, property).names, property]) {
    const column = table.findByName(name);
    if (column) return column;
  }
  return undefined;
}

/** The generated tables that `table` may be. A bare name follows the search path, so it can stand for one in any schema. */
function generatedMatches(tables: TablesByName, table: Table): Table[] {
  const sameName = [...tables.specs].filter(
    ([, { name }]) => name === table.spec.name,
  );
  const schema = table.schema ?? table.dialect.syntax.defaultSchema;
  const same = sameName.filter(([, spec]) => spec.schema === schema);
  return (
    same.length > 0 || table.spec.schema !== undefined ? same : sameName
  ).map(([name]) => tables.table(name));
}

/** The condition is in the database's own names, and so holds as it is. */
function scopeOnTable(
  scope: Scope | undefined,
  table: Table,
): Scope | undefined {
  const fixed = scope?.fixed.map(({ column: from, value, identity }) => {
    const name = from.spec.name ?? from.property;
    const column = table.findByName(name);
    if (!column)
      throw table.fail(
        `the scope fixes its column ${name}, which cannot be used here; use the table of the scoped database itself`,
      );
    // A setting such as `as: "json"` can make one value stand for two stored ones.
    if (
      column.kind !== from.kind &&
      table.columns.length > 0 &&
      column.identity(value) !== identity
    )
      throw column.fail(
        "is fixed by the scope, whose database reads it as another type; use the table of the scoped database itself",
      );
    return { column, value, identity: column.identity(value) };
  });
  return scope && fixed && { ...scope, fixed };
}
