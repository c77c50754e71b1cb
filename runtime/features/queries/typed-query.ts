import type {
  Bind,
  Dialect,
  Result,
  ResultColumn,
} from "../../core/dialect.js";
import { ValidationError, ValueError } from "../../core/errors.js";
import type { ResultReader } from "../../core/session/plain-sql.js";
import { Column } from "../../core/values/column.js";
import { decoderFor } from "../../core/values/decoder.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import type { QueryRules } from "../../core/query-rules.js";
import type { QueryColumnSpec, QueryParameterSpec, QuerySpec } from "./spec.js";

/** Finds `:name` and `:name?` in a descriptor's text. */
export function markerPattern(names: readonly string[]): RegExp {
  return new RegExp(
    `(?<!:):(${names.join("|") || "(?!)"})(?![\\p{L}\\p{N}_])(\\??)`,
    "gu",
  );
}

/** One query's statement, parameters and columns. */
export class TypedQuery {
  readonly #name: string;
  readonly #rules: QueryRules;
  /** Text, then a parameter's name and its question mark, and so on in turn. */
  readonly #parts: readonly string[];
  readonly #params: ReadonlyMap<string, Column>;
  readonly #columns: readonly QueryColumnSpec[];
  readonly #reader: ResultReader;

  constructor(
    dialect: Dialect,
    rules: QueryRules,
    name: string,
    { sql, params = {}, columns = [] }: QuerySpec,
  ) {
    this.#name = name;
    this.#rules = rules;
    this.#parts = sql
      .join("\n")
      .split(markerPattern(Object.keys(params)))
      .map((part) => part.replaceAll("\0", ""));
    this.#params = new Map(
      Object.entries(params).map(([key, spec]) => [
        key,
        new Column(dialect, name, key, spec),
      ]),
    );
    this.#columns = columns;
    const decoded = columns.map(
      (spec) => new Column(dialect, name, spec.property ?? spec.name, spec),
    );
    const decode = decoderFor(decoded);
    this.#reader = {
      columns: decoded,
      decode(raw) {
        try {
          return decode(raw);
        } catch (error) {
          throw withQueryRemedy(error, columns);
        }
      },
    };
  }

  /** Checks every parameter. Other properties are ignored, so a row can be passed whole. */
  encode(given: unknown = {}): Map<string, unknown> {
    if (typeof given !== "object" || given === null || Array.isArray(given))
      throw new ValidationError(
        `${this.#name} takes its parameters by name in an object, and got ${kindOfValue(given)}`,
      );
    const values = new Map<string, unknown>();
    for (const [name, column] of this.#params)
      values.set(
        name,
        encodeParameter(column, (given as Record<string, unknown>)[name]),
      );
    return values;
  }

  /** `values` are encoded. */
  render(values: ReadonlyMap<string, unknown>, bind: Bind): string {
    const [parts, rules] = [this.#parts, this.#rules];
    const placeholders = new Map<Column, string>();
    let text = parts[0]!;
    for (let at = 1; at < parts.length; at += 3) {
      const column = this.#params.get(parts[at]!)!;
      const value = values.get(column.property);
      // A literal needs no type, and lets the planner drop the test.
      if (parts[at + 1]) text += value === null ? "NULL" : "1";
      else {
        const { list, assigned } = column.spec as QueryParameterSpec;
        const sql =
          placeholders.get(column) ??
          (value !== null && list
            ? rules.list(column, value as unknown[], bind)
            : rules.value(column, value, bind, assigned));
        if (rules.numbered) placeholders.set(column, sql);
        text += sql;
      }
      text += parts[at + 2]!;
    }
    return text;
  }

  /** Checks a result against the generated types, and readies its rows for decoding. */
  readonly readerFor = (
    described: readonly ResultColumn[],
    { rows }: Result,
  ): ResultReader => {
    this.#checkColumns(described);
    for (const [at, column] of this.#reader.columns.entries()) {
      const { nullable, computed } = this.#columns[at]!;
      if (computed)
        for (const row of rows)
          row[at] = this.#rules.convert?.(column, row[at]);
      if (!nullable && rows.some((row) => row[at] === null))
        throw new ValueError(
          `${this.#name}.${column.property} is NULL, which its type does not allow; run storedhash-gen again, or add "-- @column ${column.spec.name}: nullable" to the query`,
          { table: this.#name, column: column.property },
        );
    }
    return this.#reader;
  };

  #checkColumns(described: readonly ResultColumn[]): void {
    const expected = this.#columns;
    for (let at = 0; at < Math.max(described.length, expected.length); at++) {
      const [found, wanted] = [described[at], expected[at]];
      // A time with a zone and one without arrive in forms that the other's decoder would misread.
      const problem =
        found?.name !== wanted?.name
          ? `returned the columns (${namesOf(described)}), and was generated for (${namesOf(expected)})`
          : (found?.spec.kind === "instant") !== (wanted?.kind === "instant") &&
            `returned ${found?.name} as ${found?.spec.type}, and was generated for ${wanted?.type}`;
      if (problem)
        throw new ValueError(
          `${this.#name} ${problem}; run storedhash-gen again`,
          { table: this.#name, column: (found ?? wanted)?.name },
        );
    }
  }
}

/** A column setting cannot name a query's column, so the remedy is a comment or a cast. */
function withQueryRemedy(
  error: unknown,
  columns: readonly QueryColumnSpec[],
): unknown {
  if (!(error instanceof ValueError)) return error;
  const { table, column } = error;
  const spec = columns.find(({ name, property = name }) => property === column);
  const message = error.message.replace(
    /set `(?:as: "(\w+)"`.*? for this column|dimensions`.*)/,
    (_, as = "") =>
      /^(number|string|bigint)$/.test(as as string) && !spec?.dimensions
        ? `add "-- @column ${spec?.name}: ${as}${spec?.nullable ? " | null" : ""}" to the query`
        : "set its type with a @column comment or a cast in the query",
  );
  return message === error.message
    ? error
    : new ValueError(message, { table, column });
}

function namesOf(columns: readonly { name: string }[]): string {
  return columns.map(({ name }) => name).join(", ");
}

function encodeParameter(column: Column, value: unknown): unknown {
  const { list, assigned, nullable } = column.spec as QueryParameterSpec;
  if (value === undefined)
    throw column.fail(`is missing${nullable ? "; pass null for NULL" : ""}`);
  if (value === null && nullable) return null;
  if (list) {
    if (!Array.isArray(value))
      throw column.fail(`expected an array, got ${kindOfValue(value)}`);
    return Array.from(value, (item) => column.operand(item));
  }
  // JSON has a null of its own, which only `encode` takes. `operand` refuses null.
  return (value === null ? column.kind === "json" : assigned)
    ? (column.encode(value) ?? column.operand(value))
    : column.operand(value);
}
