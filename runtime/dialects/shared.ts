/** Pieces that more than one dialect is built from. */

import { sharedState } from "../core/copies.js";
import { ConnectionError, ValidationError } from "../core/errors.js";
import { nameParts, type TableName } from "../core/schema.js";
import type { ColumnSpec } from "../core/spec.js";
import { isSpecialDecimal } from "../core/values/numbers.js";
import { refuse } from "../core/values/invalid-value.js";
import type {
  Driver,
  Pattern,
  SqlColumn,
  Syntax,
  ColumnCodec,
} from "../core/dialect.js";

export function quoteWith(mark: string): (name: string) => string {
  return (name) => mark + name.replaceAll(mark, mark + mark) + mark;
}

export function hex(bytes: Uint8Array): string {
  return toBuffer(bytes).toString("hex");
}

export function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** For LIKE … ESCAPE '!'. A backslash would mean different things in different server modes. */
export function likeText(pattern: Pattern): string {
  return pattern
    .map((part) =>
      typeof part === "string" ? part : part.text.replace(/[!%_]/g, "!$&"),
    )
    .join("");
}

export function standardOrderNulls(
  expression: () => string,
  direction: string,
  nulls: "first" | "last",
): string {
  return `${expression()}${direction} NULLS ${nulls.toUpperCase()}`;
}

/** JSON null and SQL NULL both read as null, so writing null must leave a JSON null in place. */
export function keepJsonNull(
  spec: ColumnSpec,
  isJsonNull: (column: string) => string,
): Pick<ColumnCodec, "assign"> {
  if (!spec.nullable || spec.as === "string") return {};
  return {
    assign: (column, value) =>
      `COALESCE(${value()}, CASE WHEN ${isJsonNull(column)} THEN ${column} END)`,
  };
}

export function finiteDecimal(text: string): string {
  return isSpecialDecimal(text)
    ? refuse("this engine stores only finite decimals")
    : text;
}

export function notBoolean(): never {
  return refuse(
    'holds a value other than 0 or 1; set `as: "number"` for this column',
  );
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return (
    typeof value === "object" &&
    value !== null &&
    names.every(
      (name) => typeof (value as Record<string, unknown>)[name] === "function",
    )
  );
}

const drivers = sharedState("drivers", new WeakMap<object, Driver>());

/** Everything built on one handle must queue in one line, so they all get one driver. */
export function driverOfHandle(handle: object, make: () => Driver): Driver {
  let driver = drivers.get(handle);
  if (!driver) drivers.set(handle, (driver = make()));
  return driver;
}

export function driverError(name: string, cause: unknown): ConnectionError {
  const { code, message = "" } = cause as { code?: unknown; message?: string };
  let problem = `could not be loaded; reinstall it with: npm install ${name}`;
  // Vite leaves an import that throws "Could not resolve" in place of a missing package.
  if (
    /MODULE_NOT_FOUND$/.test(String(code)) ||
    /^Could not resolve/.test(message)
  )
    problem = `is not installed; run: npm install ${name}`;
  else if (/^(Dynamic require of|Calling `require`)/.test(message))
    problem = `is CommonJS, and cannot run inside a bundle of ES modules; leave it out of the bundle (esbuild: --external:${name}), or bundle with --format=cjs`;
  return new ConnectionError(`the ${name} driver ${problem}`, { cause });
}

/** What is wrong with a value, in words that leave the value out, unlike the server's own. */
export const DATA_PROBLEMS = {
  tooLong:
    "a value is too long for its column; shorten it, or widen the column",
  outOfRange:
    "a number is outside its column's range; use a smaller one, or widen the column",
  badTime:
    "a date or time is not one that its column can hold; check the value",
  badValue:
    "a value is not valid for its type; check the value (the driver's error, in `cause`, shows it)",
};

export function dataError(
  message: string,
  column: string | undefined,
  cause: unknown,
): ValidationError {
  return new ValidationError(
    [column === undefined ? { message } : { column, message }],
    { cause },
  );
}

export const READ_ONLY =
  "the database or transaction is read-only; write through the primary, outside any read-only transaction";

export function nameList(columns: readonly SqlColumn[]): string {
  return columns.map(({ sql }) => sql).join(", ");
}

/** Quoted, with its schema if it has one. */
export function qualifiedName(syntax: Syntax, table: TableName): string {
  return nameParts(table)
    .map((part) => syntax.quoteName(part))
    .join(".");
}

/** Stored as JSON, or read as it. */
export function holdsJson({ spec }: SqlColumn): boolean {
  return spec.kind === "json" || spec.as === "json";
}
