/** What mysql2 is asked for, and how its answers are read. */

import type {
  Connection as RawConnection,
  FieldPacket,
  QueryOptions,
  ResultSetHeader,
  TypeCast,
} from "mysql2";
import type { Result } from "../../core/dialect.js";
import { shortenSingles } from "../../dialects/mysql/floats.js";

const IN_TRANSACTION = 1;

/** `true` would lose to a function that the app has set on its pool. */
const ownCast: TypeCast = (_, next) => next();
const castKeepingSpatial: TypeCast = (field, next) =>
  field.type === "GEOMETRY" || field.type === "VECTOR"
    ? field.buffer()
    : next();

export type Callback = (
  error: Error | null,
  result: unknown,
  fields?: unknown,
) => void;

/** Sends text that needs no values, and returns the driver's answer. */
export function query(raw: RawConnection, sql: string): Promise<Result> {
  return new Promise((resolve, reject) => {
    raw.query(optionsFor(raw, sql, false), (error, result, fields) => {
      if (error) reject(error);
      else resolve(resultOf(result, fields));
    });
  });
}

/** Every setting that shapes values. A pool of ours is made with them, and on the app's they go with each statement. */
export const VALUE_OPTIONS = {
  rowsAsArray: true,
  nestTables: false,
  supportBigNumbers: true,
  bigNumberStrings: false,
  dateStrings: true,
  decimalNumbers: false,
  jsonStrings: true,
  typeCast: true,
};

export function hasValueOptions({ config }: RawConnection): boolean {
  return Object.entries(VALUE_OPTIONS).every(
    ([name, value]) =>
      (config[name as keyof typeof VALUE_OPTIONS] ?? false) === value,
  );
}

export function optionsFor(
  raw: RawConnection,
  sql: string,
  userWritten: boolean,
): QueryOptions {
  return {
    ...VALUE_OPTIONS,
    sql,
    namedPlaceholders: false,
    typeCast: userWritten
      ? castKeepingSpatial
      : typeof raw.config.typeCast === "function"
        ? ownCast
        : true,
  };
}

export function resultOf(
  result: unknown,
  fields: unknown[] | undefined,
): Result {
  if (!Array.isArray(result)) {
    const { affectedRows, insertId, info, serverStatus, warningStatus } =
      result as ResultSetHeader;
    // An UPDATE's own count of matched rows is right whatever the connection's FOUND_ROWS flag.
    const matched = info && /^Rows matched: (\d+)/.exec(info)?.[1];
    return {
      rows: [],
      count: matched ? Number(matched) : affectedRows,
      insertId,
      warnings: warningStatus,
      inTransaction: (serverStatus & IN_TRANSACTION) !== 0,
    };
  }
  // A procedure returns a list of results, of which the first is taken.
  if (fields && (fields[0] === undefined || Array.isArray(fields[0])))
    return resultOf(result[0], fields[0] as FieldPacket[] | undefined);
  return {
    rows: shortenSingles(result as unknown[][], fields ?? []),
    count: result.length,
    fields: fields ?? [],
  };
}
