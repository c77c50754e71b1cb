/** What holds for each kind of column on every engine. A switch over kinds lists them all, so a new one is a compile error there. */

import type { Kind } from "./schema.js";
import type { ColumnSpec, ReadAs } from "./spec.js";

interface KindTraits {
  /** The `as` settings that it takes, with the default first. On an array, `"string"` applies to the elements. */
  readonly readAs: readonly [ReadAs, ...ReadAs[]];
  readonly numeric?: true;
  /** A date, a time or both, with no zone. */
  readonly zoneless?: true;
  /** A date with a time, which a Date can hold. */
  readonly timestamp?: true;
  /** Its type sets the digits after the point, which a migration can raise. */
  readonly scaled?: true;
  /** Its text has no fixed format, so spaces are part of the value. */
  readonly freeText?: true;
  /** It can be matched with a pattern. */
  readonly matchable?: true;
  /** Comparing and sorting do not agree on an order on every engine. */
  readonly unsortable?: true;
  /** The database finds two values equal exactly when their canonical forms are, collations aside. */
  readonly comparesExactly?: true;
  /** The database may store a value in another form than it was written in. */
  readonly rewritten?: true;
  /** Two types of this kind are the same only if their names are. */
  readonly named?: true;
  /** A key of this kind can get a branded type. */
  readonly brandable?: true;
}

export const KINDS: Readonly<Record<Kind, KindTraits>> = {
  integer: {
    readAs: ["number", "bigint", "string", "boolean", "dynamic"],
    numeric: true,
    comparesExactly: true,
    brandable: true,
  },
  float: { readAs: ["number", "dynamic"], numeric: true, rewritten: true },
  decimal: {
    readAs: ["string", "number", "dynamic"],
    numeric: true,
    scaled: true,
    comparesExactly: true,
    brandable: true,
  },
  boolean: { readAs: ["boolean", "number", "dynamic"], comparesExactly: true },
  text: {
    readAs: ["string", "json", "dynamic"],
    freeText: true,
    matchable: true,
    comparesExactly: true,
    brandable: true,
  },
  uuid: {
    readAs: ["string"],
    matchable: true,
    comparesExactly: true,
    brandable: true,
  },
  date: {
    readAs: ["string", "number", "dynamic"],
    zoneless: true,
    matchable: true,
    comparesExactly: true,
  },
  time: {
    readAs: ["string", "number", "dynamic"],
    zoneless: true,
    scaled: true,
    matchable: true,
  },
  datetime: {
    readAs: ["string", "date", "number", "dynamic"],
    zoneless: true,
    timestamp: true,
    scaled: true,
  },
  instant: { readAs: ["string", "date"], timestamp: true, scaled: true },
  enum: { readAs: ["string"], freeText: true, matchable: true, named: true },
  set: { readAs: ["string"], freeText: true, unsortable: true },
  json: {
    readAs: ["json", "string", "dynamic"],
    unsortable: true,
    rewritten: true,
  },
  bytes: {
    readAs: ["bytes", "string", "dynamic"],
    comparesExactly: true,
    brandable: true,
  },
  dynamic: {
    readAs: [
      "dynamic",
      "string",
      "number",
      "bigint",
      "boolean",
      "json",
      "bytes",
    ],
    freeText: true,
    matchable: true,
  },
  other: {
    readAs: ["string", "json"],
    freeText: true,
    matchable: true,
    rewritten: true,
    named: true,
  },
};

/** The kind that a column is handled as, once its settings are applied. */
export function effectiveKind({
  kind,
  as,
  stored,
}: Pick<ColumnSpec, "kind" | "as" | "stored">): Kind {
  if (stored) return stored.includes("/") ? "boolean" : "datetime";
  switch (as) {
    case undefined:
    case "date":
      return kind;
    case "number":
      return kind === "boolean"
        ? "integer"
        : kind === "integer" || kind === "decimal"
          ? kind
          : "float";
    case "bigint":
      return "integer";
    case "string":
      return ["dynamic", "set", "enum", "bytes"].includes(kind) ? "text" : kind;
    default:
      return as;
  }
}
