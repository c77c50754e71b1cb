/** Compares JSON part by part, for engines whose own equality depends on how a document is spelled. */

import {
  allOf,
  anyOf,
  NEVER,
  type Condition,
} from "../../../core/statements/bindings.js";
import type { JsonInput } from "../../../core/values/json.js";
import type { JsonPlace, JsonType, Path, Scalar } from "./contract.js";

export interface PartedPlace extends JsonPlace {
  at(part: Path[number]): PartedPlace;
  /** The values are all strings or all numbers. */
  among(type: "string" | "number", values: readonly Scalar[]): Condition;
  sized(type: "array" | "object", size: number): Condition;
}

export function oneOfByParts(
  place: PartedPlace,
  values: readonly JsonInput[],
): Condition {
  const scalars = (["string", "number"] as const).map((type) => {
    const list = values.filter((value) => typeof value === type) as Scalar[];
    return list.length > 0 ? place.among(type, list) : NEVER;
  });
  const others = [...new Set(values)].map((value) => {
    if (value === null || typeof value === "boolean")
      return place.is(String(value) as JsonType);
    if (typeof value !== "object") return NEVER;
    const isArray = Array.isArray(value);
    const entries = Object.entries(value) as [string, JsonInput][];
    return allOf([
      place.sized(isArray ? "array" : "object", entries.length),
      ...entries.map(([name, item], at) =>
        oneOfByParts(place.at(isArray ? at : name), [item]),
      ),
    ]);
  });
  return anyOf([...scalars, ...others]);
}

const CODES: Readonly<Record<string, string>> = {
  '\\"': "\\u0022",
  '"-': '"\\u002d',
};

/** In the path syntax of SQLite and MySQL. Older SQLite misreads `\"`, and MariaDB a leading hyphen, but each reads their codes. */
export function pathText(path: Path): string {
  const parts = path.map((part) =>
    typeof part === "number"
      ? `[${part}]`
      : `.${JSON.stringify(part).replace(/\\.|^"-/g, (found) => CODES[found] ?? found)}`,
  );
  return `$${parts.join("")}`;
}
