/** Words errors in terms of a table's properties. */

import type { Dialect } from "../dialect.js";
import {
  CheckError,
  ConstraintError,
  ForeignKeyError,
  QueryError,
  UniqueError,
  ValidationError,
  type ConstraintDetails,
  type StoredHashError,
} from "../errors.js";
import type { TableSpec } from "../spec.js";
import type { Column } from "../values/column.js";

interface NamedTable {
  readonly dialect: Dialect;
  readonly spec: TableSpec;
  readonly name: string;
  readonly schema: string | undefined;
  readonly refresh: string;
  readonly columns: readonly Column[];
  readonly key: readonly Column[];
  readonly uniqueKeys: readonly (readonly Column[])[];
}

export function unknownColumn(
  { columns, refresh }: NamedTable,
  property: string,
): string {
  const near = columns.find((column) => isNear(column.property, property));
  return `is not a column; ${near ? `did you mean ${near.property}?` : `check the name, or ${refresh} if it is new`}`;
}

/** The same but for case, underscores and one typo. */
function isNear(known: string, given: string): boolean {
  const [a = "", b = ""] = [known, given].map((name) =>
    name.replaceAll("_", "").toLowerCase(),
  );
  const shorter = Math.min(a.length, b.length);
  let same = 0;
  while (same < shorter && a[same] === b[same]) same++;
  for (let back = 1; same < shorter && a.at(-back) === b.at(-back); back++)
    same++;
  return (
    Math.max(a.length, b.length) - same <=
    (shorter > 4 ? 2 : shorter > 2 ? 1 : 0)
  );
}

/** Fills in what the engine left out of an error, and spells its names as this table's properties. */
export function explainError(
  table: NamedTable,
  error: StoredHashError,
): StoredHashError {
  const { cause } = error;
  const propertyOf = (name: string): string =>
    table.columns.find((column) => column.spec.name === name)?.property ?? name;
  if (error instanceof ValidationError && cause !== undefined) {
    const issues = error.issues.map((issue) =>
      issue.column === undefined
        ? issue
        : { ...issue, column: propertyOf(issue.column) },
    );
    return new ValidationError(issues, { cause, table: table.name });
  }
  if (error instanceof QueryError && table.dialect.isUnknownName(error)) {
    const advice = isNamedIn(table, error.message)
      ? `; if the schema has changed, ${table.refresh}`
      : "";
    const message = `${table.name}: ${error.message}${advice}`;
    return new QueryError(message, {
      cause,
      code: error.code,
      table: table.name,
    });
  }
  if (!(error instanceof ConstraintError)) return error;
  const { schema, name } = table.spec;
  // A foreign key's table is the one that refers, which need not be this one.
  const isOwn =
    error.table === undefined
      ? !(error instanceof ForeignKeyError)
      : [name, `${schema ?? ""}.${name}`].includes(error.table);
  const constraint = error.constraint?.startsWith(`${name}.`)
    ? error.constraint.slice(name.length + 1)
    : error.constraint;
  const columns = isOwn
    ? (error.columns?.map(propertyOf) ??
      (error instanceof UniqueError ? keyNamed(table, constraint) : undefined))
    : error.columns;
  const Class = error.constructor as new (
    details: ConstraintDetails,
  ) => ConstraintError;
  return new Class({
    cause,
    table: isOwn ? table.name : (error.table ?? table.name),
    columns,
    constraint,
    exclusion: error instanceof CheckError && error.exclusion,
  });
}

/** Whether the missing name is one of this table's own, and not one from a fragment, a trigger or a view's text. */
function isNamedIn(table: NamedTable, message: string): boolean {
  const names = [
    table.spec.name,
    ...(table.schema === undefined ? [] : [table.schema]),
    ...table.columns.map(({ spec, property }) => spec.name ?? property),
  ].map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  // PostgreSQL also names the table in which a column is missing, and MySQL the clause.
  const subject = message.replace(/ of relation ".*"| in '[^']*'$/s, "");
  return new RegExp(
    `(["'.]|: |named )(${names.join("|")})(["']|$| does )`,
  ).test(subject);
}

/** Where an engine names only the index. MySQL calls it PRIMARY, or by default after its first column. */
function keyNamed(
  table: NamedTable,
  index: string | undefined,
): string[] | undefined {
  if (table.dialect.name !== "mysql")
    return keyWithDefaultName(table, index)?.map((column) => column.property);
  const keys =
    index === "PRIMARY"
      ? [table.key]
      : table.uniqueKeys.filter(
          ([first]) => (first?.spec.name ?? first?.property) === index,
        );
  const [key, other] = keys.length > 0 ? keys : table.uniqueKeys;
  return other ? undefined : key?.map((column) => column.property);
}

/** PostgreSQL hides a key's columns under row-level security. Any other name may be a key that the code does not know. */
function keyWithDefaultName(
  { spec, key, uniqueKeys }: NamedTable,
  index: string | undefined,
): readonly Column[] | undefined {
  if (index === `${spec.name}_pkey`) return key.length > 0 ? key : undefined;
  const stem = index?.replace(/_(key|idx|unique)$/, "");
  const [found, other] = uniqueKeys.filter(
    (columns) =>
      [
        spec.name,
        ...columns.map((column) => column.spec.name ?? column.property),
      ].join("_") === stem,
  );
  return other ? undefined : found;
}
