/** Says how two models differ, in the schema's own terms. */

import {
  tableId,
  type ColumnModel,
  type ForeignKeyModel,
  type SchemaModel,
  type TableModel,
  type TableName,
} from "../runtime/core/schema.js";
import { present } from "../runtime/core/spec.js";

/** One way in which the database differs from the schema that the code was generated from. */
export interface SchemaChange {
  readonly kind: "added" | "removed" | "changed";
  /** What was added, removed or changed. */
  readonly subject:
    | "dialect"
    | "table"
    | "column"
    | "primary key"
    | "unique key"
    | "foreign key"
    | "query";
  /** Absent only when the subject is the dialect or a query. */
  readonly table?: string;
  readonly column?: string;
  /** The name of a typed query. */
  readonly query?: string;
  /** For people, such as `animals: column habitat added`. */
  readonly message: string;
}

type NameOf = (table: TableName) => string;

interface Finding extends Pick<SchemaChange, "kind" | "subject"> {
  readonly column?: string;
  readonly text: string;
}

export function schemaChanges(
  before: SchemaModel,
  after: SchemaModel,
  nameOf: NameOf,
): SchemaChange[] {
  if (before.dialect !== after.dialect) {
    const message = `the code was generated for ${before.dialect}, and the database is ${after.dialect}`;
    return [{ kind: "changed", subject: "dialect", message }];
  }
  return pair(before.tables, after.tables, tableId).flatMap(
    ({ old, now, item }) => {
      const table = nameOf(item);
      const findings =
        old && now
          ? tableFindings(old, now, nameOf)
          : [cameOrWent("table", item.view ? "view" : "table", old)];
      return findings.map(({ kind, subject, column, text }) =>
        present({ kind, subject, table, column, message: `${table}: ${text}` }),
      );
    },
  );
}

interface Pair<T> {
  readonly old?: T | undefined;
  readonly now?: T;
  readonly item: T;
}

function pair<T>(
  before: readonly T[],
  after: readonly T[],
  idOf: (item: T) => string,
): Pair<T>[] {
  const earlier = new Map(before.map((item) => [idOf(item), item]));
  const kept = new Set(after.map(idOf));
  return [
    ...after.map((item) => ({ old: earlier.get(idOf(item)), now: item, item })),
    ...before
      .filter((item) => !kept.has(idOf(item)))
      .map((item) => ({ old: item, item })),
  ];
}

function cameOrWent(
  subject: Finding["subject"],
  what: string,
  old: unknown,
): Finding {
  const kind = old === undefined ? "added" : "removed";
  return { kind, subject, text: `${what} ${kind}` };
}

function changed(subject: Finding["subject"], text: string): Finding {
  return { kind: "changed", subject, text };
}

const listed = (names: readonly string[]): string => `(${names.join(", ")})`;
const json = (value: unknown): string => JSON.stringify(value);

function tableFindings(
  old: TableModel,
  now: TableModel,
  nameOf: NameOf,
): Finding[] {
  if (json(old) === json(now)) return [];
  const namesIn = (table: TableModel, other: TableModel): string[] =>
    table.columns
      .map(({ name }) => name)
      .filter((name) => other.columns.some((column) => column.name === name));
  const own = [
    old.view !== now.view && `is now a ${now.view ? "view" : "table"}`,
    old.comment !== now.comment && "comment changed",
    old.inherited !== now.inherited &&
      `is ${now.inherited ? "now" : "no longer"} inherited by other tables`,
    old.replacesOnConflict !== now.replacesOnConflict &&
      `ON CONFLICT REPLACE ${now.replacesOnConflict ? "added" : "removed"}`,
    old.view === now.view &&
      old.beforeInsert !== now.beforeInsert &&
      "triggers or rules on insert changed",
    old.view === now.view &&
      old.afterWrite !== now.afterWrite &&
      "AFTER triggers or rules changed",
    old.noConflictClause !== now.noConflictClause &&
      "rules, deferrable or exclusion constraints, or storage engine changed",
    json(namesIn(old, now)) !== json(namesIn(now, old)) && "columns reordered",
  ];
  return [
    ...own.flatMap((text) => (text ? changed("table", text) : [])),
    ...pair(old.columns, now.columns, ({ name }) => name).flatMap(
      columnFindings,
    ),
    ...primaryKeyFindings(old.primaryKey, now.primaryKey),
    ...pair(old.uniqueKeys, now.uniqueKeys, json)
      .filter((key) => !key.old || !key.now)
      .map((key) =>
        cameOrWent("unique key", `unique key ${listed(key.item)}`, key.old),
      ),
    ...pair(old.partialKeys ?? [], now.partialKeys ?? [], json)
      .filter((key) => !key.old || !key.now)
      .map(({ old, item: { columns, where } }) =>
        cameOrWent(
          "unique key",
          `unique key ${listed(columns)} where ${where}`,
          old,
        ),
      ),
    ...nullFindings(old, now),
    ...foreignKeyFindings(old.foreignKeys, now.foreignKeys, nameOf),
  ];
}

function nullFindings(old: TableModel, now: TableModel): Finding[] {
  const has = (keys: string[][] | undefined, key: string[]): boolean =>
    keys?.some((other) => json(other) === json(key)) ?? false;
  return now.uniqueKeys.flatMap((key) => {
    const equal = has(now.nullsNotDistinct, key);
    if (!has(old.uniqueKeys, key) || has(old.nullsNotDistinct, key) === equal)
      return [];
    return changed(
      "unique key",
      `unique key ${listed(key)} is ${equal ? "now" : "no longer"} NULLS NOT DISTINCT`,
    );
  });
}

function columnFindings({ old, now, item }: Pair<ColumnModel>): Finding[] {
  const what = `column ${item.name}`;
  const findings =
    old && now
      ? columnChanges(old, now).map((text) =>
          changed("column", `${what} ${text}`),
        )
      : [cameOrWent("column", what, old)];
  return findings.map((finding) => ({ ...finding, column: item.name }));
}

function columnChanges(old: ColumnModel, now: ColumnModel): string[] {
  const from = (field: "type" | "kind" | "default" | "dimensions"): string =>
    old[field] === now[field]
      ? ""
      : `${field} changed from ${old[field] || "none"} to ${now[field] || "none"}`;
  const became = (flag: keyof ColumnModel, what: string): string =>
    old[flag] === now[flag]
      ? ""
      : `is ${now[flag] ? "now" : "no longer"} ${what}`;
  return [
    from("type") || from("kind") || from("dimensions"),
    old.nullable === now.nullable
      ? ""
      : `is now ${now.nullable ? "nullable" : "NOT NULL"}`,
    from("default"),
    became("auto", "an automatic id"),
    became("generated", "generated"),
    ...labelChanges(old.labels ?? [], now.labels ?? []),
    old.collated === now.collated ? "" : "collation changed",
    old.comment === now.comment ? "" : "comment changed",
  ].filter((text) => text !== "");
}

function labelChanges(
  old: readonly (string | number)[],
  now: readonly (string | number)[],
): string[] {
  const changes = pair(old, now, json).flatMap((label) => {
    if (label.old === undefined) return `label ${json(label.item)} added`;
    return label.now === undefined ? `label ${json(label.item)} removed` : [];
  });
  const reordered = changes.length === 0 && json(old) !== json(now);
  return reordered ? ["labels reordered"] : changes;
}

function primaryKeyFindings(old: string[], now: string[]): Finding[] {
  if (json(old) === json(now)) return [];
  if (old.length === 0 || now.length === 0) {
    const what = `primary key ${listed([...old, ...now])}`;
    return [cameOrWent("primary key", what, old[0])];
  }
  const text = `primary key changed from ${listed(old)} to ${listed(now)}`;
  return [changed("primary key", text)];
}

function foreignKeyFindings(
  before: readonly ForeignKeyModel[],
  after: readonly ForeignKeyModel[],
  nameOf: NameOf,
): Finding[] {
  const describe = (key: ForeignKeyModel): string =>
    `foreign key ${listed(key.columns)} to ${nameOf(key.references)} ${listed(key.referencedColumns)}`;
  const action = ({ onDelete, clearedColumns }: ForeignKeyModel): string =>
    clearedColumns ? `${onDelete} ${listed(clearedColumns)}` : onDelete;
  return pair(before, after, describe).flatMap(({ old, now, item }) => {
    if (!old || !now) return cameOrWent("foreign key", describe(item), old);
    if (action(old) === action(now)) return [];
    const text = `${describe(item)} changed on delete from ${action(old)} to ${action(now)}`;
    return changed("foreign key", text);
  });
}
