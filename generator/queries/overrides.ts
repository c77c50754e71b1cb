/** The types that `@param` and `@column` comments set. */

import { READ_AS } from "../../runtime/core/kinds.js";
import type { Kind } from "../../runtime/core/schema.js";
import type { ReadAs } from "../../runtime/core/spec.js";
import { shown } from "../messages.js";
import type { Lookup } from "../plan/lookup.js";
import { valueOf, type QueryValue } from "./values.js";

/** For each TypeScript type: its `as`, and the kind to assume where the inferred one cannot be read so. */
const TYPES = new Map<string, readonly [ReadAs, Kind]>([
  ["string", ["string", "text"]],
  ["number", ["number", "float"]],
  ["bigint", ["bigint", "integer"]],
  ["boolean", ["boolean", "boolean"]],
  ["Date", ["date", "datetime"]],
  ["Json", ["json", "json"]],
  ["Uint8Array", ["bytes", "bytes"]],
]);

const LABEL = /"([^"\\]*)"|'([^'\\]*)'/g;
const JSON_SHAPE = /^(?:[{[(]|(?:Record|Array)<)[^]*[}\]>]$|\[\]$/;

/** Throws an Error whose message is the problem alone. */
export function overridden(
  value: QueryValue,
  written: string,
  lookup: Lookup,
): QueryValue {
  if (/^not null$/i.test(written)) return { ...value, nullable: false };
  if (/^nullable$/i.test(written)) return { ...value, nullable: true };
  const bare = written.replace(/^null\s*\|\s*|\s*\|\s*null$/, "");
  const { name, list, assigned, computed } = value;
  const kept = { name, list, assigned, computed, nullable: bare !== written };
  return { ...retyped(value, bare, lookup), ...kept };
}

function retyped(value: QueryValue, text: string, lookup: Lookup): QueryValue {
  // Brackets belong to the SQL value where that is an array, and else to a JSON document.
  const [, item = text, brackets = ""] =
    (value.list || value.type.dimensions
      ? /^(?:readonly )?\(?(.*?)\)?((?:\[\])*)$/s.exec(text)
      : undefined) ?? [];
  const dimensions = value.list ? 0 : brackets.length / 2;
  if (value.type.dimensions && dimensions === 0 && !item.includes("."))
    throw new Error(`${value.name} is an array; end its type with []`);
  const read = (form: readonly [ReadAs, Kind]): QueryValue => {
    const [as, assumed] = form;
    const { kind, type } = value.type;
    const fits = READ_AS[kind].includes(as) && kind !== "dynamic";
    return {
      ...value,
      type: {
        ...(fits ? { kind, type } : { kind: assumed, type: "" }),
        ...(dimensions > 0 && { dimensions }),
      },
      as,
    };
  };

  const form = TYPES.get(item);
  if (form) return read(form);
  if (/^(""\s*\|\s*)*""$/.test(item.replace(LABEL, '""'))) {
    const labels = Array.from(item.matchAll(LABEL), ([, a, b]) => a ?? b ?? "");
    const base = read(["string", "text"]);
    return { ...base, type: { ...base.type, labels } };
  }
  if (JSON_SHAPE.test(item)) {
    checkBrackets(item);
    const custom = dimensions > 0 ? `(${item})${brackets}` : item;
    return { ...read(["json", "json"]), custom };
  }
  if (item.includes(".")) {
    const column = lookup.qualifiedColumn(item, shown(item));
    const table = lookup.all.find(({ columns }) => columns.includes(column))!;
    const like = valueOf(value.name, { table, column });
    return dimensions > 0
      ? { ...like, type: { ...like.type, dimensions } }
      : like;
  }
  throw new Error(
    `${shown(text)} is not a type that a comment can set; write ${[...TYPES.keys()].join(", ")}, ` +
      'labels such as "a" | "b", the shape of a JSON value, table.column, "nullable" or "not null"',
  );
}

function checkBrackets(type: string): void {
  let rest = type.replace(LABEL, "").replace(/[^()[\]{}<>"']/g, "");
  for (let before = ""; before !== rest;)
    [before, rest] = [rest, rest.replace(/\(\)|\[\]|\{\}|<>/g, "")];
  if (rest !== "")
    throw new Error(
      "the type's brackets or quotes do not pair up; write it whole on one line",
    );
}
