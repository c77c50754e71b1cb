import type { SqlColumn } from "../../../core/dialect.js";
import {
  allOf,
  anyOf,
  type Condition,
  type Expression,
} from "../../../core/statements/bindings.js";
import type { Column } from "../../../core/values/column.js";
import { onMariadb, onMysql } from "../../../dialects/mysql/per-server.js";
import { oneOfByParts, pathText, type PartedPlace } from "./by-parts.js";
import {
  typeOf,
  type ContainmentSql,
  type JsonType,
  type Path,
} from "./contract.js";

/** MySQL's JSON can also hold decimals and times, which read as numbers and strings. */
const TYPES: Readonly<Record<JsonType, string>> = {
  string: "'STRING', 'DATE', 'TIME', 'DATETIME'",
  number: "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'",
  true: "'BOOLEAN'",
  false: "'BOOLEAN'",
  null: "'NULL'",
  array: "'ARRAY'",
  object: "'OBJECT'",
};

const QUERY = `${onMariadb("JSON_QUERY")}${onMysql("JSON_EXTRACT")}`;

const asColumn = (sql: string): SqlColumn => ({
  sql,
  spec: { kind: "other", type: "text" },
  codec: {},
});

function placeIn(column: Column, document: string, path: Path): PartedPlace {
  const isNative = column.spec.type === "json";
  const value: Expression = (out) => {
    if (path.length === 0) return document;
    const where = (): string => out.bind(pathText(path));
    if (isNative) return `JSON_EXTRACT(${document}, ${where()})`;
    // MariaDB's JSON_EXTRACT misses a name that is stored with other escapes, as PHP and Python write "é". JSON_QUERY
    // finds it, but returns no scalar, so that is put in an array first.
    return `COALESCE(${QUERY}(${document}, ${where()}), JSON_EXTRACT(${QUERY}(JSON_ARRAY_APPEND(${document}, ${where()}, 0), ${where()}), '$[0]'))`;
  };
  const text: Expression = (out) => `JSON_UNQUOTE(${value(out)})`;
  // Bytes, since even a binary collation ignores spaces at the end.
  const comparable =
    (type: JsonType): Expression =>
    (out) =>
      type === "number" ? `${text(out)} + 0e0` : `CAST(${text(out)} AS BINARY)`;
  // CASE also keeps text from being read as a number, which is an error in a write.
  const when =
    (type: JsonType, test: Expression = () => "1"): Condition =>
    (out) =>
      `CASE WHEN JSON_TYPE(${value(out)}) IN (${TYPES[type]}) THEN ${test(out)} ELSE 0 END`;
  const place: PartedPlace = {
    at: (part) => placeIn(column, document, [...path, part]),
    exists: (out) => `${value(out)} IS NOT NULL`,
    is: (type) =>
      type === "true" || type === "false"
        ? when(type, (out) => `LOCATE('${type}', ${text(out)}) > 0`)
        : when(type),
    compare: (comparison, operand) =>
      when(
        typeOf(operand),
        (out) =>
          `${comparable(typeOf(operand))(out)} ${comparison} ${out.bind(operand, "range")}`,
      ),
    among: (type, values) =>
      when(type, (out) =>
        out.dialect.syntax.oneOf(
          asColumn(comparable(type)(out)),
          values,
          out.bind,
        )!,
      ),
    like: (pattern, ignoreCase) =>
      when("string", (out) =>
        out.dialect.syntax.like(
          asColumn(text(out)),
          pattern,
          ignoreCase,
          out.bind,
        ),
      ),
    sized: (type, size) =>
      when(type, (out) => `JSON_LENGTH(${value(out)}) = ${size}`),
    oneOf: (values) => oneOfByParts(place, values),
    hasAny: (values) => {
      if (isNative)
        return allOf([
          (out) =>
            `JSON_OVERLAPS(${value(out)}, CAST(${out.bind(JSON.stringify(values))} AS JSON))`,
          when("array"),
        ]);
      // JSON_CONTAINS looks into inner arrays too, and MariaDB's JSON_OVERLAPS compares spellings.
      const item = placeIn(column, "COALESCE(storedhash_item, 'null')", []);
      const test = item.oneOf(values);
      return when(
        "array",
        (out) =>
          `(SELECT COUNT(*) FROM JSON_TABLE(${value(out)}, '$[*]' COLUMNS (storedhash_item JSON PATH '$')) AS storedhash_items WHERE ${test(out)}) > 0`,
      );
    },
  };
  return place;
}

export const mysql: ContainmentSql = {
  json: (column) =>
    placeIn(
      column,
      column.spec.type === "json"
        ? column.sql
        : `CONVERT(${column.sql} USING utf8mb4)`,
      [],
    ),
  has: (column, labels, all) =>
    (all ? allOf : anyOf)(
      [...new Set(labels)].map((label): Condition => {
        const operand = column.operand([label]);
        return (out) => `FIND_IN_SET(${out.bind(operand)}, ${column.sql}) > 0`;
      }),
    ),
};
