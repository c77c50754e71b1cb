/** Joins each table of the model with its settings and its names in code. */

import type { Dialect } from "../../runtime/core/dialect.js";
import { effectiveKind } from "../../runtime/core/kinds.js";
import {
  nameParts,
  type ColumnModel,
  type TableModel,
} from "../../runtime/core/schema.js";
import {
  present,
  specOf,
  type ColumnSettings,
  type TableSpec,
} from "../../runtime/core/spec.js";
import { readAs } from "../../runtime/core/values/read-as.js";
import type { ColumnConfig, Config, TableConfig } from "../config/config.js";
import { shown } from "../messages.js";
import { columnConfigsOf, refuse } from "./column-config.js";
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
  const columnConfigs = columnConfigsOf(models, config, dialect.name, lookup);
  const tableConfigs = tableConfigsOf(config, lookup, columnConfigs);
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
      ...present({
        key: own.key,
        version: own.version,
        writable: own.writable,
      }),
      property,
      analysed: true,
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
  const { label, header, input, optional, generated, dimensions, stored } = own;
  const kind = effectiveKind(present({ kind: model.kind, stored }));
  const as =
    own.as ??
    (dimensions === 0
      ? undefined
      : readAs(dialect, { ...model, kind }, config));
  const hasField = (label ?? header ?? input) !== undefined;
  return present({
    property,
    as: stored && as !== "date" ? undefined : as,
    stored,
    optional,
    generated: generated || undefined,
    nullable: own.nullable ?? false,
    dimensions,
    field: hasField ? present({ label, header, input }) : undefined,
  });
}

function tableConfigsOf(
  config: Config,
  lookup: Lookup,
  columnConfigs: ReadonlyMap<ColumnModel, ColumnConfig>,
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
    refuse(
      own.writable !== undefined && !table.view,
      `${place}.writable`,
      "this setting is for views; remove it",
    );
    if (own.version !== undefined) {
      const column = lookup.column(table, own.version, `${place}.version`);
      const { kind, nullable, generated, dimensions } = column;
      const settings = columnConfigs.get(column);
      refuse(
        kind !== "integer" ||
          Boolean(
            table.view ??
            nullable ??
            generated ??
            dimensions ??
            settings?.stored ??
            settings?.generated,
          ) ||
          key.includes(column.name),
        `${place}.version`,
        `${column.name} cannot count changes; choose a writable NOT NULL integer column outside the key`,
      );
    }
    configs.set(table, own);
  }
  return configs;
}

export { refuse };
