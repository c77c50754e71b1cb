import { isAbsolute, relative, sep } from "node:path";
import type { ColumnSpec } from "../../runtime/core/spec.js";
import type { TableModule, TypeImport } from "../../templates/modules.js";
import type { ColumnConfig } from "../config/config.js";
import type { Brand } from "./brands.js";
import { importedName } from "./column-config.js";
import { TYPE_SUFFIXES, type Exports } from "./exports.js";
import { grant, identifier, RESERVED_WORDS } from "./names.js";
import type { Column } from "./tables.js";
import { isDecimal, isTime, valueTypes } from "./value-types.js";

export interface ModuleContext {
  readonly entry: string;
  /** The absolute path of the folder of table modules. */
  readonly folder: string;
  readonly brands: ReadonlyMap<Column, Brand>;
}

export function planTableModule(
  exports: Exports,
  context: ModuleContext,
): TableModule {
  const { table, typePrefix, functionName, labels } = exports;
  const { spec, model } = table;
  const imports = new TypeImports(
    [
      "defineTable",
      functionName,
      ...TYPE_SUFFIXES.map((end) => typePrefix + end),
      ...labels.values(),
    ],
    context.folder,
  );
  const columns = [...table.columns.values()].map((column) => {
    const own = spec.columns[column.property]!;
    const types = valueTypes(own, {
      custom: imports.typeOf(column.config),
      labelsConstant: labels.get(column.property),
      brand: context.brands.get(column),
    });
    return { name: column.property, column, spec: own, types };
  });
  const scalars = (test: (spec: ColumnSpec) => boolean): string[] =>
    columns
      .filter((each) => !each.spec.dimensions && test(each.spec))
      .map(({ name }) => name);

  const insert = columns
    .filter((each) => !each.spec.generated)
    .map(({ name, types, spec: { nullable, auto, optional } }) => ({
      name,
      type: types.insert,
      // A view does not show its table's defaults.
      optional: Boolean(nullable ?? auto ?? optional ?? spec.writableView),
    }));
  const key = table.key
    .flatMap((name) =>
      columns.filter((each) => each.column.model.name === name),
    )
    .map(({ name, types }) => ({ name: tupleLabel(name), type: types.key }));

  return {
    template: "table",
    entry: context.entry,
    entryTypes: [
      ...new Set(columns.flatMap(({ types }) => types.uses ?? [])),
    ].sort(),
    imports: imports.list,
    typePrefix,
    functionName,
    comment: model.comment,
    labels: [...labels].map(([property, constant]) => ({ property, constant })),
    row: columns.map(({ name, types, column }) => ({
      name,
      type: types.row,
      comment: column.model.comment,
    })),
    insert: spec.view ? undefined : insert,
    key,
    decimals: scalars(isDecimal),
    times: scalars(isTime),
    spec,
  };
}

function tupleLabel(property: string): string {
  const name = /^[A-Za-z_]\w*$/.test(property)
    ? property
    : identifier(property);
  return RESERVED_WORDS.has(name) ? `${name}_` : name;
}

/** The configured types that one module imports, renamed where a name is in use. */
export class TypeImports {
  readonly list: TypeImport[] = [];
  readonly #taken: Set<string>;
  readonly #folder: string;

  constructor(inUse: readonly string[], folder: string) {
    this.#folder = folder;
    this.#taken = new Set(["Json", "Brand", "Date", "Uint8Array", ...inUse]);
  }

  /** The column's configured type as this module spells it. */
  typeOf({ type, import: source }: ColumnConfig): string | undefined {
    const name = importedName(type);
    if (!type || !source || !name) return type;
    const from = this.#specifier(source);
    let found = this.list.find((it) => it.name === name && it.from === from);
    if (!found) {
      const [alias = name] = grant([{ name }], this.#taken);
      found = { from, name, alias };
      this.list.push(found);
    }
    return found.alias + type.slice(name.length);
  }

  #specifier(source: string): string {
    if (!source.startsWith(".") && !isAbsolute(source)) return source;
    const path = relative(this.#folder, source).replaceAll(sep, "/");
    return path.startsWith("../") ? path : `./${path}`;
  }
}
