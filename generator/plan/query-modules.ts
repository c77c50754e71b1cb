/** Applies the settings to typed queries, and names their modules and types. */

import type { Dialect } from "../../runtime/core/dialect.js";
import { effectiveKind, READ_AS } from "../../runtime/core/kinds.js";
import type { ColumnModel } from "../../runtime/core/schema.js";
import { present, type ColumnSpec } from "../../runtime/core/spec.js";
import { readAs } from "../../runtime/core/values/read-as.js";
import { QUERY_FORMAT } from "../../runtime/features/queries/spec.js";
import type { Member, QueriesModule } from "../../templates/modules.js";
import type { Config } from "../config/config.js";
import type { DescribedQuery } from "../queries/describe.js";
import type { QueryValue } from "../queries/values.js";
import { TYPE_SUFFIXES, type Exports } from "./exports.js";
import {
  camelCase,
  fileName,
  grant,
  identifier,
  respell,
  upperFirst,
} from "./names.js";
import { TypeImports, type ModuleContext } from "./table-module.js";
import type { Column } from "./tables.js";
import { arrayOf, valueTypes } from "./value-types.js";

interface Context extends ModuleContext {
  readonly config: Config;
  readonly dialect: Dialect;
}

/** A table's column with its settings applied. */
interface Configured {
  readonly column: Column;
  readonly spec: ColumnSpec;
}

/** By file name, without folder or extension. The tables' exports keep their names. */
export function planQueryModules(
  queries: readonly DescribedQuery[],
  tables: readonly Exports[],
  context: Context,
): Map<string, QueriesModule> {
  if (queries.length === 0) return new Map();
  const taken = new Set(
    tables.flatMap(({ typePrefix, functionName, labels }) => [
      ...TYPE_SUFFIXES.map((end) => typePrefix + end),
      functionName,
      ...labels.values(),
    ]),
  ).add("defineQueries");
  const exported = (name: string): string => grant([{ name }], taken)[0]!;
  const configured = new Map<ColumnModel, Configured>();
  for (const { table } of tables)
    for (const column of table.columns.values())
      configured.set(column.model, {
        column,
        spec: table.spec.columns[column.property]!,
      });

  // The queries of one file share one array.
  const byFile = new Map<readonly string[], DescribedQuery[]>();
  for (const query of queries)
    byFile.set(query.module, [...(byFile.get(query.module) ?? []), query]);
  const files = grant(
    [...byFile.keys()].map((parts) => ({ name: fileName(parts) })),
    new Set(),
    (name) => name.toUpperCase().toLowerCase(),
  );

  return new Map(
    [...byFile].map(([parts, own], at) => {
      const stem = identifier(parts.join(" "));
      const typeName = exported(`${upperFirst(stem)}Queries`);
      const constant = exported(`${stem}Queries`);
      const named = own.map((query) => {
        const prefix = upperFirst(identifier(query.name));
        const typeFor = (
          values: readonly unknown[],
          ...ends: string[]
        ): string | undefined =>
          values.length === 0
            ? undefined
            : exported(
                prefix +
                  (ends.find((end) => !taken.has(prefix + end)) ?? ends[0]),
              );
        return {
          query,
          paramsType: typeFor(query.params, "Params"),
          rowType: typeFor(query.columns, "Row", "QueryRow"),
        };
      });
      const types = new QueryTypes(context, configured, [
        typeName,
        constant,
        ...named.flatMap(({ paramsType = "", rowType = "" }) => [
          paramsType,
          rowType,
        ]),
      ]);
      const planned = named.map(({ query, ...names }) => ({
        name: query.name,
        comment: query.comment,
        ...names,
        ...types.of(query),
      }));
      const module: QueriesModule = {
        template: "queries",
        entry: context.entry,
        entryTypes: [...types.uses].sort(),
        imports: types.imports.list,
        typeName,
        constant,
        queries: planned,
      };
      return [files[at]!, module];
    }),
  );
}

type Planned = Pick<
  QueriesModule["queries"][number],
  "params" | "row" | "spec"
>;

/** The types and descriptors of one module's queries. */
class QueryTypes {
  readonly uses = new Set(["QuerySpecs", "TypedSqlQuery"]);
  readonly imports: TypeImports;
  readonly #context: Context;
  readonly #configured: ReadonlyMap<ColumnModel, Configured>;

  constructor(
    context: Context,
    configured: ReadonlyMap<ColumnModel, Configured>,
    exported: readonly string[],
  ) {
    this.#context = context;
    this.#configured = configured;
    this.imports = new TypeImports([...this.uses, ...exported], context.folder);
  }

  of(query: DescribedQuery): Planned {
    const names = query.columns.map(({ name }) => name);
    const properties = this.#context.config.camelCase
      ? respell(names, camelCase)
      : names;
    const columns = query.columns.map((value, at) => {
      const { name, computed } = value;
      const property = properties[at]!;
      const spec = this.#specOf(value);
      const member: Member = {
        name: property,
        type: this.#typesOf(value, spec).row,
        comment: value.source?.column.comment,
      };
      return {
        member,
        spec: present({
          name,
          property: property === name ? undefined : property,
          ...spec,
          computed,
        }),
      };
    });
    const params = query.params.map((value) => {
      const spec = this.#specOf(value);
      const flags = {
        list: value.list || undefined,
        assigned: value.assigned || undefined,
      };
      return {
        member: { name: value.name, type: this.#parameterType(value, spec) },
        spec: present({ ...spec, ...flags }),
      };
    });
    return {
      params: params.map(({ member }) => member),
      row: columns.map(({ member }) => member),
      spec: {
        format: QUERY_FORMAT,
        sql: query.sql.split("\n"),
        params: Object.fromEntries(
          params.map(({ member, spec }) => [member.name, spec]),
        ),
        columns: columns.map(({ spec }) => spec),
      },
    };
  }

  #parameterType(value: QueryValue, spec: ColumnSpec): string {
    if (!value.list) {
      const type = this.#typesOf(value, spec).insert;
      return spec.dimensions === 1 && /^\(.*\)\[\]( \| null)?$/.test(type)
        ? `readonly ${type}`
        : type;
    }
    const item = this.#typesOf(value, { ...spec, nullable: false }).insert;
    return `readonly ${arrayOf(item)}${value.nullable ? " | null" : ""}`;
  }

  #specOf({ type, source, nullable, as: declared }: QueryValue): ColumnSpec {
    const { config, dialect } = this.#context;
    const own = source && this.#configured.get(source.column)?.spec;
    // A comment that asks for a time or a boolean still needs to know how the column stores it.
    const stillStored =
      own?.stored?.includes("/") === true
        ? declared === "boolean"
        : own?.stored && (declared === "string" || declared === "date");
    const base = own && (!declared || stillStored) ? own : type;
    const stored = base === own ? own.stored : undefined;
    const [usual] =
      READ_AS[effectiveKind(present({ kind: base.kind, stored }))];
    const as = declared ?? (own ? own.as : readAs(dialect, type, config));
    return present({
      kind: base.kind,
      type: base.type,
      // A comment can make an array of a column's type.
      dimensions: source?.column.dimensions ? base.dimensions : type.dimensions,
      nullable: nullable || undefined,
      labels: base.labels,
      as: declared === usual ? undefined : as,
      stored,
    });
  }

  #typesOf(value: QueryValue, spec: ColumnSpec): ReturnType<typeof valueTypes> {
    const { source, as, assigned } = value;
    const column =
      source && !as ? this.#configured.get(source.column)?.column : undefined;
    const brand = column && this.#context.brands.get(column);
    const configured = column && this.imports.typeOf(column.config);
    const isArrayOfIt = spec.dimensions && !source?.column.dimensions;
    const custom =
      value.custom ??
      (configured && isArrayOfIt
        ? `(${configured})${"[]".repeat(spec.dimensions)}`
        : configured);
    const types = valueTypes(spec, {
      custom,
      labelsConstant: undefined,
      // Only a new id comes in unbranded.
      brand: brand && { ...brand, origin: brand.origin && assigned === true },
    });
    if (types.uses) this.uses.add(types.uses);
    if (/\bJson\b(?!\??:)/.test(value.custom ?? "")) this.uses.add("Json");
    return types;
  }
}
