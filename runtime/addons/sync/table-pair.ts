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
export interface SyncTableSettings {
  readonly database: SyncDatabase;
  readonly model: TableModel;
  readonly scope?: Scope | undefined;
  readonly storedOf: (column: ColumnModel) => Stored | undefined;
  /** A write to it runs, or may run, code of the schema's. */
  readonly triggered?: boolean;
}

export interface SyncTable extends SyncTableSettings {
  readonly table: Table;
  readonly scope: Scope | undefined;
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

function syncTable(side: SyncTableSettings): SyncTable {
  const { database, model, scope } = side;
  const settings = { returning: true, property: shownName(database, model) };
  return {
    ...side,
    scope,
    table: new Table(database.dialect, specOf(model, settings)),
  };
}

/** The pair is of use only if no issue was added to `findings`. */
export function pairUp(
  from: SyncTableSettings,
  to: SyncTableSettings,
  omit: readonly string[],
  findings: Findings,
): TablePair {
  const source = syncTable(from);
  const target = syncTable(to);
  const refuse = (side: SyncTable, name: string, message: string): void => {
    findings.issues.push({ column: `${side.table.name}.${name}`, message });
  };
  const namesOf = ({ model }: SyncTableSettings): string[] =>
    model.columns.map(({ name }) => name);
  const matches = matchNames(namesOf(from), namesOf(to));
  const keyNames = from.model.primaryKey.filter(
    (name) => !(omit.includes(name) && isFixed(from, name)),
  );
  const mappings: ColumnMapping[] = [];
  const taken = new Set<ColumnModel>();
  for (const column of from.model.columns) {
    const { name } = column;
    const inKey = keyNames.includes(name);
    if (omit.includes(name) && !inKey) continue;
    const counterpart = to.model.columns.find(
      (c) => c.name === matches.get(name),
    );
    if (
      isComputed(column) &&
      !inKey &&
      (!counterpart || isComputed(counterpart))
    )
      continue;
    if (counterpart) taken.add(counterpart);
    if (omit.includes(name)) {
      refuse(source, name, "is part of the key, so it cannot be omitted");
    } else if (!counterpart) {
      const near = nearNames(name, namesOf(to));
      refuse(
        source,
        name,
        `the target has no such column${near}; add it there, or omit it`,
      );
    } else if (
      !canTake(
        effectiveModel(live(to, counterpart)),
        effectiveModel(live(from, column)),
      )
    ) {
      refuse(
        source,
        name,
        `${column.type} does not fit the target's ${counterpart.type}; change one of the types, or omit the column`,
      );
    } else {
      mappings.push(
        new ColumnMapping(live(from, column), live(to, counterpart)),
      );
    }
  }
  const extra = to.model.columns.filter((column) => !taken.has(column));
  // A trigger may fill a required column, which only a write can tell.
  for (const column of to.triggered ? [] : extra) {
    const { name, nullable, auto, generated } = column;
    if (!(nullable ?? auto ?? generated ?? column.default ?? isFixed(to, name)))
      refuse(
        target,
        name,
        "the target requires it, and the source gives no value; give it a default, or let it be NULL",
      );
  }
  const key = keyNames.flatMap((name) =>
    mappings.filter((mapping) => mapping.source.model.name === name),
  );
  if (key.length === keyNames.length && !identifies(to, key)) {
    refuse(
      source,
      keyNames.join(", "),
      `is the key, but the target's is (${to.model.primaryKey.join(", ")}); give both tables the same key`,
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
      .flatMap(({ name }) => fixedAt(to, name) ?? []),
  };
}

function live(
  { database, storedOf }: SyncTableSettings,
  model: ColumnModel,
): LiveColumn {
  return { database, model, stored: storedOf(model) };
}

function fixedAt(
  side: SyncTableSettings,
  name: string,
): Scope["fixed"][number] | undefined {
  return side.scope?.fixed.find(({ column }) => nameOf(column) === name);
}

export function isFixed(side: SyncTableSettings, name: string): boolean {
  return fixedAt(side, name) !== undefined;
}

function isComputed({ generated, auto }: ColumnModel): boolean {
  return generated === true && !auto;
}

/** Within the target's scope, the source's key must be a primary or unique key. */
function identifies(
  side: SyncTableSettings,
  key: readonly ColumnMapping[],
): boolean {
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
