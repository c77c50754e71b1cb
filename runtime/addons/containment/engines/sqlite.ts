import type {
  Condition,
  Expression,
} from "../../../core/statements/bindings.js";
import type { Column } from "../../../core/values/column.js";
import { oneOfByParts, pathText, type PartedPlace } from "./by-parts.js";
import {
  typeOf,
  type ContainmentSql,
  type JsonType,
  type Path,
} from "./contract.js";

/** As a double, since SQLite would find 1152921504606847000 unequal to the real that it stands for. */
const comparable = (type: JsonType, value: string): string =>
  type === "number" ? `CAST(${value} AS REAL)` : value;

/** With `item`, the document is the current row of a `json_each` by that name. */
function placeIn(column: Column, path: Path, item?: string): PartedPlace {
  const document = item
    ? `iif(${item}.type IN ('array', 'object'), ${item}.value, NULL)`
    : column.sql;
  const call =
    (name: string, field?: string): Expression =>
    (out) =>
      item && field && path.length === 0
        ? `${item}.${field}`
        : `${name}(${document}, ${out.bind(pathText(path))})`;
  const type = call("json_type", "type");
  const value = call("json_extract", "value");
  const when =
    (wanted: JsonType, test: Expression = () => "1"): Condition =>
    (out) =>
      `CASE WHEN ${type(out)} IN ('${wanted === "number" ? "integer', 'real" : wanted === "string" ? "text" : wanted}') THEN ${test(out)} ELSE 0 END`;
  // The inner SELECT keeps a column named like one of json_each's own from meaning that one.
  const items =
    (alias: string): Expression =>
    (out) =>
      `(SELECT ${value(out)} AS storedhash_json), json_each(storedhash_json) AS ${alias}`;
  const place: PartedPlace = {
    at: (part) => placeIn(column, [...path, part], item),
    exists: (out) => `${type(out)} IS NOT NULL`,
    is: when,
    // The operand is parsed as the document is, since SQLite does not always find the nearest double.
    compare: (comparison, operand) =>
      when(
        typeOf(operand),
        (out) =>
          `${comparable(typeOf(operand), value(out))} ${comparison} ${comparable(typeOf(operand), `json_extract(${out.bind(JSON.stringify(operand))}, '$')`)}`,
      ),
    among: (wanted, values) =>
      when(
        wanted,
        (out) =>
          `${comparable(wanted, value(out))} IN (SELECT ${comparable(wanted, "value")} FROM json_each(${out.bind(JSON.stringify(values))}))`,
      ),
    like: (pattern, ignoreCase) =>
      when("string", (out) =>
        out.dialect.syntax.like(
          { sql: value(out), spec: column.spec, codec: {} },
          pattern,
          ignoreCase,
          out.bind,
        ),
      ),
    sized: (wanted, size) =>
      when(
        wanted,
        (out) =>
          `(SELECT count(*) FROM ${items("storedhash_counted")(out)}) = ${size}`,
      ),
    oneOf: (values) => oneOfByParts(place, values),
    hasAny: (values) => {
      const test = placeIn(column, [], "storedhash_item").oneOf(values);
      return when(
        "array",
        (out) =>
          `EXISTS (SELECT 1 FROM ${items("storedhash_item")(out)} WHERE ${test(out)})`,
      );
    },
  };
  return place;
}

export const sqlite: ContainmentSql = { json: (column) => placeIn(column, []) };
