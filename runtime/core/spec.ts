/** The descriptor in a generated table module: the part of the model that running code needs, with settings applied. */

import { KINDS, type ReadAs, type Stored } from "./kinds.js";
import type { ColumnModel, Kind, PartialKey, TableModel } from "./schema.js";

/** The newest descriptor format that this runtime reads. */
export const SPEC_FORMAT = 2;

export type { ReadAs, Stored };

export interface ColumnSpec {
  /** The column's name in the database, where it differs from the property. */
  readonly name?: string;
  readonly kind: Kind;
  readonly type: string;
  readonly dimensions?: number;
  readonly nullable?: boolean;
  /** Part of a key in which the database would store NULL, so the runtime refuses that. */
  readonly required?: boolean;
  /** A view's column that its definition keeps from being NULL. No constraint does, so each row is checked. */
  readonly proved?: boolean;
  /** A NOT NULL column that an insert may leave out. `auto` and `generated` imply it. */
  readonly optional?: boolean;
  /** `optional` or `generated` comes from the config, and the column has no default. */
  readonly declaredOptional?: boolean;
  readonly auto?: boolean;
  readonly generated?: boolean;
  /** @internal Its name in a statement that has joined it from its own table. */
  readonly alias?: string;
  /** @internal An always-generated identity that is inserted all the same, as copying a table must. */
  readonly overriding?: boolean;
  /** Kept for key columns on engines that cannot return a default after the insert, and where it may be in the wrong form. */
  readonly default?: string;
  /** Its default is true, so a new form ticks its checkbox. */
  readonly defaultsTrue?: boolean;
  readonly labels?: readonly (string | number)[];
  readonly collated?: boolean;
  readonly domain?: boolean;
  readonly as?: ReadAs;
  readonly stored?: Stored;
  /** Overrides for forms and table headers. */
  readonly field?: {
    readonly label?: string;
    readonly header?: string;
    readonly input?: string;
  };
}

/** Columns are keyed by property, and the keys and `version` name properties. */
export interface TableSpec {
  readonly format: number;
  readonly schema?: string;
  readonly name: string;
  /** The table's property on `db`, where it differs from `name`. */
  readonly property?: string;
  /** A view that is only read. */
  readonly view?: boolean;
  readonly writableView?: boolean;
  readonly columns: Readonly<Record<string, ColumnSpec>>;
  readonly primaryKey?: readonly string[];
  /** The key comes from the config, so the database need not enforce it. */
  readonly declaredKey?: boolean;
  readonly unique?: readonly (readonly string[])[];
  readonly nullsNotDistinct?: readonly (readonly string[])[];
  readonly partialKeys?: readonly PartialKey[];
  readonly inherited?: boolean;
  readonly replacesOnConflict?: boolean;
  readonly beforeInsert?: NonNullable<TableModel["beforeInsert"]>;
  readonly afterWrite?: NonNullable<TableModel["afterWrite"]>;
  readonly noConflictClause?: boolean;
  /** The integer column that optimistic locking counts in. */
  readonly version?: string;
}

export interface ColumnSettings extends Pick<
  ColumnSpec,
  "as" | "stored" | "optional" | "generated" | "dimensions" | "field"
> {
  /** For a key column that can hold NULL, or a view's column: whether it may. By default a key's NULL is read, and never written. */
  readonly nullable?: boolean;
  readonly property?: string;
}

interface TableSettings {
  readonly property?: string;
  /** Column names, in place of the table's own primary key. */
  readonly key?: readonly string[];
  /** A column name. */
  readonly version?: string;
  /** For a view. */
  readonly writable?: boolean;
  /** The model's views have been through the generator's analysis. */
  readonly analysed?: boolean;
  /** Whether the engine always has RETURNING, which makes key defaults needless. */
  readonly returning: boolean;
  readonly column?: (column: ColumnModel) => ColumnSettings;
}

/** Turns a table's model into its descriptor. */
export function specOf(table: TableModel, settings: TableSettings): TableSpec {
  const key = settings.key ?? table.primaryKey;
  const properties = new Map<string, string>();
  const columns = table.columns.map((column): [string, ColumnSpec] => {
    const own = settings.column?.(column) ?? {};
    const property = own.property ?? column.name;
    properties.set(column.name, property);
    const keepsDefault = !settings.returning && key.includes(column.name);
    return [property, columnSpec(column, own, keepsDefault, table, settings)];
  });
  const propertyOf = (name: string): string => properties.get(name) ?? name;
  // A declared key stays among them if the database enforces it.
  const unique = [table.primaryKey, ...table.uniqueKeys].filter(
    (names) =>
      names.length > 0 &&
      (settings.key !== undefined ||
        JSON.stringify(names) !== JSON.stringify(key)),
  );
  const writableView = (settings.writable && table.view) || undefined;
  return present({
    format:
      writableView || columns.some(([, column]) => needsFormat2(column))
        ? 2
        : 1,
    schema: table.schema,
    name: table.name,
    property: settings.property === table.name ? undefined : settings.property,
    view: writableView ? undefined : table.view,
    writableView,
    columns: Object.fromEntries(columns),
    primaryKey: key.length > 0 ? key.map(propertyOf) : undefined,
    declaredKey: settings.key === undefined ? undefined : true,
    unique:
      unique.length > 0
        ? unique.map((names) => names.map(propertyOf))
        : undefined,
    nullsNotDistinct: table.nullsNotDistinct?.map((names) =>
      names.map(propertyOf),
    ),
    partialKeys: table.partialKeys?.map(({ columns, where }) => ({
      columns: columns.map(propertyOf),
      where,
    })),
    inherited: table.inherited,
    replacesOnConflict: table.replacesOnConflict,
    beforeInsert: table.beforeInsert,
    afterWrite: table.afterWrite,
    noConflictClause: table.noConflictClause,
    version:
      settings.version === undefined ? undefined : propertyOf(settings.version),
  });
}

/** A runtime that knows only format 1 would misread these. */
function needsFormat2(column: ColumnSpec): boolean {
  return [
    column.stored,
    column.required,
    column.generated && column.declaredOptional,
    column.kind === "bytes" && column.as === "string",
    // No commas separate the elements of these.
    column.dimensions && /^(box|geometry|geography)\b/.test(column.type),
  ].some(Boolean);
}

/** A default that is text, on a time that is read as a number. */
export function hasTextDefault({
  kind,
  as,
  default: value = "",
}: Pick<ColumnSpec, "kind" | "as" | "default">): boolean {
  return (
    as === "number" &&
    KINDS[kind].zoneless === true &&
    /^(current_|'|(date|time|datetime)\s*\()/i.test(value)
  );
}

const TRUE_DEFAULT =
  /^\(*(true|0x0*1|b?'?1'?|'(t|true|y|yes)')\)*(::[^()]+)?\)*$/i;

function defaultsToTrue(
  { default: value = "", dimensions }: ColumnModel,
  { stored }: ColumnSettings,
): boolean {
  return (
    !dimensions &&
    (TRUE_DEFAULT.test(value) ||
      stored?.startsWith(`${value.replaceAll("'", "")}/`) === true)
  );
}

function columnSpec(
  column: ColumnModel,
  own: ColumnSettings,
  keepsDefault: boolean,
  table: TableModel,
  { writable, analysed }: TableSettings,
): ColumnSpec {
  const filled =
    own.generated === true || (own.optional ?? column.default !== undefined);
  // An array whose shape varies can only be read as the server's text.
  const asText = own.dimensions === 0;
  const required =
    table.primaryKey.includes(column.name) && column.nullable && !own.nullable;
  // A row that is written to a view need not pass its WHERE, and a trigger may return any row for it.
  const nullable =
    table.view && (writable || own.nullable) ? true : column.nullable;
  const implied = (!required && nullable) || (column.auto ?? column.generated);
  const isCheckbox =
    column.kind === "boolean" ||
    own.as === "boolean" ||
    own.stored?.includes("/") ||
    own.field?.input === "checkbox";
  const converts = own.stored ?? hasTextDefault({ ...column, ...own });
  return present({
    name:
      (own.property ?? column.name) === column.name ? undefined : column.name,
    kind: asText ? "other" : column.kind,
    type: column.type,
    dimensions: asText ? undefined : (own.dimensions ?? column.dimensions),
    nullable: required && own.nullable === false ? undefined : nullable,
    required: required || undefined,
    proved: (analysed && table.view && !nullable) || undefined,
    optional: filled && !implied && !own.generated ? true : undefined,
    declaredOptional:
      filled && !implied && column.default === undefined ? true : undefined,
    auto: column.auto,
    generated: own.generated || column.generated,
    default: keepsDefault || converts ? column.default : undefined,
    defaultsTrue: (isCheckbox && defaultsToTrue(column, own)) || undefined,
    labels:
      (own.as ?? own.stored) === undefined && !asText
        ? column.labels
        : undefined,
    collated: column.collated,
    domain: column.domain,
    as: own.as,
    stored: own.stored,
    field: own.field,
  });
}

type Present<T> = { [K in keyof T]: Exclude<T[K], undefined> };

/** Drops undefined properties, so that descriptors and models hold only what applies. */
export function present<T extends object>(fields: T): Present<T> {
  const kept: Partial<T> = {};
  for (const name in fields)
    if (fields[name] !== undefined) kept[name] = fields[name];
  return kept as Present<T>;
}
