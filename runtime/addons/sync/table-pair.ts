/** Compares a source table with its target, column by column. */

import type { Issue } from "../../core/errors.js";
import type { ColumnModel, TableModel } from "../../core/schema.js";
import { specOf, type Stored } from "../../core/spec.js";
import type { Scope } from "../../core/statements/builder.js";
import { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import {
  ColumnMapping,
  effectiveModel,
  type LiveColumn,
} from "./column-mapping.js";
import { shownName, type SyncDatabase } from "./database.js";
import { canTake } from "./kinds.js";
import { matchNames, nearNames } from "./names.js";

/** The source or the target of a copy. The model's primary key is the one to copy by. */
export interface SyncTable {
  readonly database: SyncDatabase;
  readonly model: TableModel;
  readonly table: Table;
  readonly scope: Scope | undefined;
  readonly storedOf: (column: ColumnModel) => Stored | undefined;
  /** A write to it runs, or may run, code of the schema's. */
  readonly triggered?: boolean;
}

export interface TablePair {
  readonly source: SyncTable;
  readonly target: SyncTable;
  /** The key's come first. */
  readonly mappings: readonly ColumnMapping[];
  readonly key: readonly ColumnMapping[];
  /** Compares keys as the target's driver returns them. */
  readonly storedKey: readonly { identity(raw: unknown): string }[];
  /** From the target's key back to the source's. */
  readonly keyBack: readonly ColumnMapping[];
  /** What the target's scope gives a new row, in columns that the source lacks. */
  readonly filled: Scope["fixed"];
}

export interface Findings {
  readonly issues: Issue[];
  readonly warnings: string[];
}

export const nameOf = ({ spec, property }: Column): string =>
  spec.name ?? property;

export function syncTable(
  database: SyncDatabase,
  model: TableModel,
  storedOf: SyncTable["storedOf"],
  scope?: Scope,
): SyncTable {
  const settings = { returning: true, property: shownName(database, model) };
  const table = new Table(database.dialect, specOf(model, settings));
  return { database, model, table, scope, storedOf };
}

/** The pair is of use only if no issue was added to `findings`. */
export function pairUp(
  source: SyncTable,
  target: SyncTable,
  omit: readonly string[],
  findings: Findings,
): TablePair {
  const refuse = (side: SyncTable, name: string, message: string): void => {
    findings.issues.push({ column: `${side.table.name}.${name}`, message });
  };
  const namesOf = ({ model }: SyncTable): string[] =>
    model.columns.map(({ name }) => name);
  const matches = matchNames(namesOf(source), namesOf(target));
  const keyNames = source.model.primaryKey.filter(
    (name) => !(omit.includes(name) && isFixed(source, name)),
  );
  const mappings: ColumnMapping[] = [];
  const taken = new Set<ColumnModel>();
  /** Adds its mapping, or returns why it can have none. */
  const map = (
    column: ColumnModel,
    match?: ColumnModel,
  ): string | undefined => {
    if (omit.includes(column.name))
      return "is part of the key, so it cannot be omitted";
    if (!match)
      return `the target has no such column${nearNames(column.name, namesOf(target))}; add it there, or omit it`;
    const [from, to] = [live(source, column), live(target, match)];
    if (!canTake(effectiveModel(to), effectiveModel(from)))
      return `${column.type} does not fit the target's ${match.type}; change one of the types, or omit the column`;
    mappings.push(new ColumnMapping(from, to));
    return undefined;
  };
  for (const column of source.model.columns) {
    const { name } = column;
    const match = target.model.columns.find(
      (c) => c.name === matches.get(name),
    );
    const computed = isComputed(column) && (!match || isComputed(match));
    if ((computed || omit.includes(name)) && !keyNames.includes(name)) continue;
    if (match) taken.add(match);
    const problem = map(column, match);
    if (problem) refuse(source, name, problem);
  }
  const extra = target.model.columns.filter((column) => !taken.has(column));
  // A trigger may fill a required column, which only a write can tell.
  for (const column of target.triggered ? [] : extra) {
    const { name, nullable, auto, generated } = column;
    if (!(
      nullable ??
      auto ??
      generated ??
      column.default ??
      isFixed(target, name)
    ))
      refuse(
        target,
        name,
        "the target requires it, and the source gives no value; give it a default, or let it be NULL",
      );
  }
  const key = keyNames.flatMap((name) =>
    mappings.filter((mapping) => mapping.source.model.name === name),
  );
  if (key.length === keyNames.length && !identifies(target, key)) {
    refuse(
      source,
      keyNames.join(", "),
      `is the key, but the target's is (${target.model.primaryKey.join(", ")}); give both tables the same key`,
    );
  }
  for (const mapping of mappings) {
    const warning = warningFor(mapping);
    if (warning)
      findings.warnings.push(
        `${source.table.name}.${mapping.from.property}: ${warning}`,
      );
  }
  return {
    source,
    target,
    mappings: [...new Set([...key, ...mappings])],
    key,
    storedKey: key.map((mapping) => ({
      identity: (raw) => mapping.storedIdentity(raw),
    })),
    keyBack: key.map(
      (mapping) => new ColumnMapping(mapping.target, mapping.source),
    ),
    filled: extra
      .filter((column) => !column.generated)
      .flatMap(({ name }) => fixedAt(target, name) ?? []),
  };
}

function live(
  { database, storedOf }: SyncTable,
  model: ColumnModel,
): LiveColumn {
  return { database, model, stored: storedOf(model) };
}

function fixedAt(
  side: SyncTable,
  name: string,
): Scope["fixed"][number] | undefined {
  return side.scope?.fixed.find(({ column }) => nameOf(column) === name);
}

export function isFixed(side: SyncTable, name: string): boolean {
  return fixedAt(side, name) !== undefined;
}

function isComputed({ generated, auto }: ColumnModel): boolean {
  return generated === true && !auto;
}

/** Within the target's scope, the source's key must be a primary or unique key. */
function identifies(side: SyncTable, key: readonly ColumnMapping[]): boolean {
  const names = key.map(({ to }) => to.property);
  return [side.model.primaryKey, ...side.model.uniqueKeys].some(
    (own) =>
      names.length > 0 &&
      names.every((name) => own.includes(name)) &&
      own.every((name) => names.includes(name) || isFixed(side, name)),
  );
}

function warningFor({
  from,
  to,
  rewritesJson,
}: ColumnMapping): string | undefined {
  if (rewritesJson)
    return `the target's ${to.spec.type} keeps each JSON value, but not its spacing or the order of its keys`;
  if (to.kind === "instant" && from.kind !== "instant" && !from.spec.stored)
    return "a time with no zone is taken as UTC";
  return from.kind === "instant" &&
    to.kind === "datetime" &&
    !to.codec.storesUnchecked
    ? "the target's column has no zone, so it gets the time in UTC"
    : undefined;
}
