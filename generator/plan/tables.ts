/** Joins each table of the model with its settings and its names in code. */

import type { Dialect } from "../../runtime/dialects/dialect.js";
import { ValidationError } from "../../runtime/errors.js";
import {
  nameParts,
  type ColumnModel,
  type TableModel,
} from "../../runtime/schema.js";
import {
  present,
  READ_AS,
  specOf,
  type ColumnSettings,
  type TableSpec,
} from "../../runtime/spec.js";
import { readAs } from "../../runtime/values/read-as.js";
import type { ColumnConfig, Config, TableConfig } from "../config/config.js";
import { shown } from "../messages.js";
import type { Lookup } from "./lookup.js";
import { camelCase, grant, respell } from "./names.js";

export interface Column {
  readonly model: ColumnModel;
  readonly property: string;
  readonly config: ColumnConfig;
}

export interface Table {
  readonly model: TableModel;
  /** The schema, unless it is the default one, and the name. */
  readonly parts: readonly string[];
  readonly property: string;
  readonly config: TableConfig;
  /** By name in the database. */
  readonly columns: ReadonlyMap<string, Column>;
  /** The names of the declared key's columns, or else the primary key's. */
  readonly key: readonly string[];
  readonly spec: TableSpec;
}

export function describeTables(
  models: readonly TableModel[],
  config: Config,
  dialect: Dialect,
  lookup: Lookup,
): Table[] {
  const tableConfigs = tableConfigsOf(config, lookup);
  const columnConfigs = columnConfigsOf(config, lookup);
  const parts = models.map((model) =>
    nameParts(model, dialect.syntax.defaultSchema),
  );
  const properties = tableProperties(parts, config);

  return models.map((model, at) => {
    const own = tableConfigs.get(model) ?? {};
    const property = properties[at] ?? model.name;
    const names = model.columns.map(({ name }) => name);
    const spelled = config.camelCase ? respell(names, camelCase) : names;
    const columns = new Map<string, Column>();
    model.columns.forEach((column, index) => {
      columns.set(column.name, {
        model: column,
        property: spelled[index] ?? column.name,
        config: columnConfigs.get(column) ?? {},
      });
    });
    const spec = specOf(model, {
      ...present({ key: own.key, version: own.version }),
      property,
      returning: dialect.syntax.returning,
      column: ({ name }) => settingsOf(columns.get(name)!, config, dialect),
    });
    const key = own.key ?? model.primaryKey;
    return {
      model,
      parts: parts[at] ?? [],
      property,
      config: own,
      columns,
      key,
      spec,
    };
  });
}

function tableProperties(parts: readonly string[][], config: Config): string[] {
  const names = parts.map((own) => own.join("."));
  const spelled = config.camelCase
    ? respell(names, (_, at) => (parts[at] ?? []).map(camelCase).join("."))
    : names;
  // Names that start with $ belong to the database's own methods.
  return grant(
    spelled.map((name) =>
      name.startsWith("$") ? { name: `_${name}` } : { name, first: true },
    ),
  );
}

function settingsOf(
  { model, property, config: own }: Column,
  config: Config,
  dialect: Dialect,
): ColumnSettings {
  const { label, header, input, optional, dimensions } = own;
  const hasField = (label ?? header ?? input) !== undefined;
  return present({
    property,
    as:
      own.as ?? (dimensions === 0 ? undefined : readAs(dialect, model, config)),
    optional,
    dimensions,
    field: hasField ? present({ label, header, input }) : undefined,
  });
}

function tableConfigsOf(
  config: Config,
  lookup: Lookup,
): Map<TableModel, TableConfig> {
  const configs = new Map<TableModel, TableConfig>();
  for (const [name, own] of Object.entries(config.tables ?? {})) {
    const place = `tables[${shown(name)}]`;
    const table = lookup.table(name, place);
    refuse(configs.has(table), place, "this table is named twice; keep one");
    const key = own.key ?? table.primaryKey;
    for (const column of key) lookup.column(table, column, `${place}.key`);
    refuse(
      new Set(key).size < key.length,
      `${place}.key`,
      "name each column once",
    );
    if (own.version !== undefined) {
      const column = lookup.column(table, own.version, `${place}.version`);
      const { kind, nullable, generated, dimensions } = column;
      refuse(
        kind !== "integer" ||
          Boolean(nullable ?? generated ?? dimensions) ||
          key.includes(column.name),
        `${place}.version`,
        `${column.name} cannot count changes; choose a writable NOT NULL integer column outside the key`,
      );
    }
    configs.set(table, own);
  }
  return configs;
}

function columnConfigsOf(
  config: Config,
  lookup: Lookup,
): Map<ColumnModel, ColumnConfig> {
  const configs = new Map<ColumnModel, ColumnConfig>();
  for (const [name, own] of Object.entries(config.columns ?? {})) {
    const place = `columns[${shown(name)}]`;
    const column = lookup.qualifiedColumn(name, place);
    const forms = READ_AS[own.dimensions === 0 ? "other" : column.kind];
    refuse(configs.has(column), place, "this column is named twice; keep one");
    refuse(
      own.as !== undefined && !forms.includes(own.as),
      `${place}.as`,
      `a column of type ${column.type || "any"} cannot be read as ${shown(own.as ?? "")}; choose from ${forms.map(shown).join(", ")}`,
    );
    refuse(
      own.dimensions !== undefined && column.dimensions === undefined,
      `${place}.dimensions`,
      "this column is not an array; remove the setting",
    );
    refuse(
      own.import !== undefined && importedName(own.type) === undefined,
      `${place}.import`,
      'add a type that starts with the name to import, as in type: "Settings"',
    );
    configs.set(column, own);
  }
  return configs;
}

/** The name that a configured type starts with. */
export function importedName(type = ""): string | undefined {
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*/u.exec(type)?.[0];
}

export function refuse(faulty: boolean, place: string, problem: string): void {
  if (faulty) throw new ValidationError(`${place}: ${problem}`);
}
