/** The key of a row that has just been inserted. */

import type { Result } from "../dialect.js";
import { QueryError, ValueError } from "../errors.js";
import { KINDS } from "../kinds.js";
import { Sql } from "../statements/sql.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { integerOf } from "../values/numbers.js";
import type { Context } from "./context.js";
import { checkRow, type EncodedRow } from "./encode.js";
import { valuesIn } from "./keys.js";
import { keyIn } from "./read-back.js";
import type { Row } from "../values/decoder.js";
import { isPadded } from "./skipped.js";

/** Whether the driver reports the value that this key column was given. */
export function hasInsertId({ spec, dialect }: Column): boolean {
  return (
    dialect.syntax.insertId &&
    spec.kind === "integer" &&
    spec.auto === true &&
    !spec.stored &&
    spec.default === undefined
  );
}

export function insertIdOf(
  column: Column,
  { insertId = 0, count }: Result,
): number | bigint {
  if (count === 0) notStored(column.table);
  const id =
    typeof insertId === "number" && Number.isSafeInteger(insertId)
      ? insertId
      : integerOf(typeof insertId === "bigint" ? insertId : String(insertId));
  // The protocol's id is signed.
  return id < 0 && column.limits.min === 0n
    ? BigInt.asUintN(64, BigInt(id))
    : id;
}

/** `stored` says that the insert could not be undone. */
export function notStored(table: string | undefined, stored?: true): never {
  throw new QueryError(
    `${table ?? ""}: a trigger or conflict rule dropped or redirected a row, so it cannot be returned; use insertMany where that is meant` +
      (stored
        ? ". What it stored instead was not undone, so check before repeating the call, and run storedhash-gen again"
        : ""),
    { table, stored },
  );
}

/** The key, if the row gives all of it as values that are read back as they were written. */
export function givenKey(
  context: Context,
  values: unknown,
  { list }: EncodedRow,
): unknown[] | undefined {
  const { key } = context.table;
  const isWritten = (column: Column): boolean =>
    list.columns.includes(column) &&
    !KINDS[column.spec.kind].rewritten &&
    !isPadded(column);
  if (key.length === 0 || !key.every(isWritten)) return undefined;
  const given = valuesIn(context, key, checkRow(context, values));
  return given.some((part) => part === null || part instanceof Sql)
    ? undefined
    : given;
}

/** The key in the form that its columns read as. */
export function publicKey(table: Table, key: readonly unknown[]): unknown[] {
  try {
    return table.key.map((column, at) =>
      key[at] === null ? null : column.normalize(key[at]),
    );
  } catch (error) {
    throw storedAnyway(error, key);
  }
}

/** Decodes a row that has been written for good, and read by `withKey`. */
export function decodeStored(table: Table, raw: unknown[]): Row {
  try {
    return table.all.decode(raw);
  } catch (error) {
    throw storedAnyway(error, keyIn(table, raw));
  }
}

/** `stored` says that the insert could not be undone. */
export function unknownKey(
  { name }: Table,
  columns: readonly Column[],
  reason: string,
  stored?: true,
): QueryError {
  const key = columns.map(({ property }) => property).join(", ");
  return new QueryError(
    `${name}: the new row's key (${key}) ${reason}; ` +
      (stored
        ? "the row was stored, so check before repeating the call"
        : "nothing was stored, so give the key yourself or use insertMany"),
    { table: name, stored },
  );
}

function storedAnyway(error: unknown, exactKey: readonly unknown[]): unknown {
  if (!(error instanceof ValueError)) return error;
  const key = exactKey.map((value) =>
    typeof value === "bigint" ? integerOf(value) : value,
  );
  const { table, column } = error;
  return new ValueError(
    `${error.message}. The row was stored, and this error's \`key\` is its exact key`,
    { table, column, stored: true, key },
  );
}
