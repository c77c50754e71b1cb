/** Gathers a column's settings: those of its type, then of the patterns that match it, then of its own name. */

import { ValidationError } from "../../runtime/core/errors.js";
import { effectiveKind, READ_AS } from "../../runtime/core/kinds.js";
import type {
  ColumnModel,
  DialectName,
  TableModel,
} from "../../runtime/core/schema.js";
import { present, type Stored } from "../../runtime/core/spec.js";
import type { ColumnConfig, Config } from "../config/config.js";
import { shown, suggestion } from "../messages.js";
import type { Lookup } from "./lookup.js";
import { toRegExp } from "./select-tables.js";

interface Rule {
  readonly place: string;
  readonly own: ColumnConfig;
  /** `paths` are the ways to write `table.column`. */
  matches(column: ColumnModel, paths: readonly string[]): boolean;
}

const isPattern = (name: string): boolean => /[*?]/.test(name);
const baseType = (type: string): string => type.replace(/ ?\(.*\)/, "");

function typeRules({ types = {} }: Config): Rule[] {
  return Object.entries(types).map(([name, own]) => {
    const matcher = toRegExp(name.toLowerCase());
    return {
      place: `types[${shown(name)}]`,
      own,
      matches: ({ type }) =>
        [type, baseType(type)].some((text) => matcher.test(text.toLowerCase())),
    };
  });
}

function columnRule([name, own]: [string, ColumnConfig]): Rule {
  const matcher = toRegExp(name);
  return {
    place: `columns[${shown(name)}]`,
    own,
    matches: (_, paths) => paths.some((path) => matcher.test(path)),
  };
}

/** For a column of a live SQLite table, where no plan is made. */
export function storedOf(
  config: Config,
  table: string,
  column: ColumnModel,
): Stored | undefined {
  const path = `${table}.${column.name}`;
  const patterns = Object.entries(config.columns ?? {}).filter(([name]) =>
    isPattern(name),
  );
  const matching = [...typeRules(config), ...patterns.map(columnRule)]
    .filter((rule) => rule.matches(column, [path]))
    .map(({ own }) => own);
  const { stored } = [...matching, config.columns?.[path] ?? {}].reduce(
    merged,
    {},
  );
  return stored && canBeStored(column, stored) ? stored : undefined;
}

/** A later `as` that no time has, such as "number", takes the place of an earlier `stored`, and the other way round. */
function merged(earlier: ColumnConfig, later: ColumnConfig): ColumnConfig {
  const all = { ...earlier, ...present(later) };
  if (!all.stored || fitsStored(all)) return all;
  return { ...all, as: later.as, stored: later.stored };
}

function fitsStored({ as, stored }: ColumnConfig): boolean {
  if (as === undefined || stored === undefined) return true;
  return stored.includes("/")
    ? as === "boolean"
    : as === "date" || as === "string";
}

function canBeStored({ kind }: ColumnModel, stored: Stored): boolean {
  const isBoolean = effectiveKind({ kind, stored }) === "boolean";
  switch (kind) {
    case "dynamic":
      return true;
    case "boolean":
      return isBoolean;
    case "date":
    case "datetime":
      return !isBoolean;
    case "text":
    case "other":
      return isBoolean || stored === "iso";
    case "integer":
      return stored !== "iso";
    case "float":
    case "decimal":
      return !isBoolean && stored !== "iso";
    case "uuid":
    case "time":
    case "instant":
    case "enum":
    case "set":
    case "json":
    case "bytes":
      return false;
  }
}

/** `tables` are those that get modules. */
export function columnConfigsOf(
  tables: readonly TableModel[],
  config: Config,
  dialect: DialectName,
  lookup: Lookup,
): Map<ColumnModel, ColumnConfig> {
  const paths = new Set(
    lookup.all.flatMap((table) =>
      table.columns.flatMap((column) => pathsOf(table, column, lookup)),
    ),
  );
  const named = new Map<ColumnModel, Rule>();
  const rules = typeRules(config);
  for (const entry of Object.entries(config.columns ?? {})) {
    const rule = columnRule(entry);
    // A column's own name may hold a * or a ?.
    if (isPattern(entry[0]) && !paths.has(entry[0])) {
      rules.push(rule);
      continue;
    }
    const column = lookup.qualifiedColumn(entry[0], rule.place);
    refuse(
      named.has(column),
      rule.place,
      "this column is named twice; keep one",
    );
    named.set(column, rule);
  }

  const selected = new Set(tables);
  const unused = new Set(rules);
  const configs = new Map<ColumnModel, ColumnConfig>();
  for (const table of lookup.all) {
    for (const column of table.columns) {
      const matching = rules.filter((rule) =>
        rule.matches(column, pathsOf(table, column, lookup)),
      );
      for (const rule of matching) unused.delete(rule);
      const own = named.get(column);
      const applied = [
        ...(selected.has(table) ? matching : []),
        ...(own ? [own] : []),
      ];
      if (applied.length === 0) continue;
      const all = applied.map((rule) => rule.own).reduce(merged, {});
      const [setting, problem] = problemOf(all, column, table, dialect) ?? [];
      if (setting) {
        const rule = applied.findLast((it) => it.own[setting] !== undefined);
        const which =
          rule === own ? "" : `on ${lookup.nameOf(table)}.${column.name}, `;
        throw new ValidationError(
          `${rule?.place}.${setting}: ${which}${problem}`,
        );
      }
      refuse(
        own?.own.nullable !== undefined &&
          !(table.view && own.own.nullable) &&
          !(column.nullable && table.primaryKey.includes(column.name)),
        `${own?.place}.nullable`,
        "this is only for a primary key's column that can hold NULL, or as true for a view's column; remove the setting",
      );
      configs.set(column, all);
    }
  }
  for (const { place } of unused) {
    const types = lookup.all.flatMap(({ columns }) =>
      columns.map(({ type }) => baseType(type)),
    );
    const name = /^types\["(.*)"\]$/.exec(place)?.[1];
    throw new ValidationError(
      `${place}: matches no column${name ? suggestion(name.toLowerCase(), types) : ""}`,
    );
  }
  return configs;
}

function pathsOf(
  table: TableModel,
  { name }: ColumnModel,
  lookup: Lookup,
): string[] {
  const path = `${lookup.nameOf(table)}.${name}`;
  return table.schema === undefined
    ? [path]
    : [path, `${table.schema}.${table.name}.${name}`];
}

function problemOf(
  own: ColumnConfig,
  column: ColumnModel,
  table: TableModel,
  dialect: DialectName,
): [setting: keyof ColumnConfig, problem: string] | undefined {
  const { as, stored } = own;
  const type = `a column of type ${column.type || "any"}`;
  const forms = READ_AS[own.dimensions === 0 ? "other" : column.kind];
  if (stored && dialect !== "sqlite")
    return ["stored", "only SQLite needs to be told this; remove the setting"];
  if (stored && !canBeStored(column, stored))
    return ["stored", `${type} cannot be stored as ${shown(stored)}`];
  if (!fitsStored(own))
    return ["as", "this does not go with `stored`; keep one of the two"];
  if (as && !stored && !forms.includes(as))
    return [
      "as",
      `${type} cannot be read as ${shown(as)}; choose from ${forms.map(shown).join(", ")}`,
    ];
  if (own.dimensions !== undefined && column.dimensions === undefined)
    return ["dimensions", "this column is not an array; remove the setting"];
  if (own.import !== undefined && importedName(own.type) === undefined)
    return [
      "import",
      'add a type that starts with the name to import, as in type: "Settings"',
    ];
  if (own.generated && table.primaryKey.includes(column.name))
    return [
      "generated",
      "a new row is found by its key, so the key stays writable; use `optional: true`, or set `generated: false` for this column",
    ];
  return undefined;
}

/** The name that a configured type starts with. */
export function importedName(type = ""): string | undefined {
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*/u.exec(type)?.[0];
}

export function refuse(faulty: boolean, place: string, problem: string): void {
  if (faulty) throw new ValidationError(`${place}: ${problem}`);
}
