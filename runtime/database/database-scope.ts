/** One scope for a whole `db`, such as a tenant's. */

import { ValidationError } from "../errors.js";
import { checkOptions, shorten } from "../options.js";
import type { Context, Scope, ScopeRule } from "../persister/context.js";
import { compileScope, joinScopes } from "../persister/scope.js";
import type { Table } from "../persister/table.js";
import type { TableSpec } from "../spec.js";
import { isPlainObject } from "../values/refusal.js";

export interface Tables {
  /** By the table's property on `db`. */
  readonly specs: ReadonlyMap<string, TableSpec>;
  table(name: string): Table;
}

/** `columns` holds for each table that has them, and `options.tables` gives filters to particular tables. */
export function scopeRule(
  tables: Tables,
  base: Pick<Context, "session" | "links">,
  columns: unknown,
  options?: { tables?: unknown },
): ScopeRule {
  const { tables: filters = {} } = checkOptions(options, ["tables"]);
  if (!isPlainObject(columns) || !isPlainObject(filters)) {
    throw new ValidationError(
      "$scope takes an object of columns, and in `tables` an object with a filter for each table",
    );
  }
  const shared = Object.entries(columns);
  const own = new Map(Object.entries(filters));
  const scopes = new Map<Table, Scope | undefined>();
  const rule: ScopeRule = (table) => {
    if (scopes.has(table)) return scopes.get(table);
    const context: Context = { ...base, table, scope: undefined, rules: [] };
    const present = shared.filter(([name]) => table.find(name));
    const scope = joinScopes(
      present.length > 0
        ? compileScope(context, Object.fromEntries(present))
        : undefined,
      own.has(table.name)
        ? compileScope(context, own.get(table.name))
        : undefined,
    );
    scopes.set(table, scope);
    return scope;
  };
  // A mistyped name would scope nothing, so each is tried now.
  for (const name of own.keys()) rule(tables.table(name));
  for (const [column] of shared) rule(tables.table(firstWith(tables, column)));
  return rule;
}

function firstWith({ specs }: Tables, column: string): string {
  for (const [name, spec] of specs)
    if (Object.hasOwn(spec.columns, column)) return name;
  throw new ValidationError(
    `no table has a column ${shorten(column)} to scope by; check the name`,
  );
}
