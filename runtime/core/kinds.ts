/** What holds for each kind of column on every engine. A switch over kinds lists them all, so a new one is a compile error there. */

import type { Kind } from "./schema.js";

export type ReadAs =
  | "number"
  | "bigint"
  | "string"
  | "boolean"
  | "date"
  | "json"
  | "bytes"
  | "dynamic";

/** How SQLite holds a time, or the words for true and false, such as `"t/f"`. */
export type Stored =
  "unix-seconds" | "unix-ms" | "unix-us" | "iso" | `${string}/${string}`;

interface KindTraits {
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
  integer: { numeric: true, comparesExactly: true, brandable: true },
  float: { numeric: true, rewritten: true },
  decimal: {
    numeric: true,
    scaled: true,
    comparesExactly: true,
    brandable: true,
  },
  boolean: { comparesExactly: true },
  text: {
    freeText: true,
    matchable: true,
    comparesExactly: true,
    brandable: true,
  },
  uuid: { matchable: true, comparesExactly: true, brandable: true },
  date: { zoneless: true, matchable: true, comparesExactly: true },
  time: { zoneless: true, scaled: true, matchable: true },
  datetime: { zoneless: true, timestamp: true, scaled: true },
  instant: { timestamp: true, scaled: true },
  enum: { freeText: true, matchable: true, named: true },
  set: { freeText: true, unsortable: true },
  json: { unsortable: true, rewritten: true },
  bytes: { comparesExactly: true, brandable: true },
  dynamic: { freeText: true, matchable: true },
  other: { freeText: true, matchable: true, rewritten: true, named: true },
};

/** The `as` settings that each kind takes, with its default first. Apart from `KINDS`, so that apps do not bundle it. */
export const READ_AS: Readonly<Record<Kind, readonly [ReadAs, ...ReadAs[]]>> = {
  integer: ["number", "bigint", "string", "boolean", "dynamic"],
  float: ["number", "dynamic"],
  decimal: ["string", "number", "dynamic"],
  boolean: ["boolean", "number", "dynamic"],
  text: ["string", "json", "dynamic"],
  uuid: ["string"],
  date: ["string", "number", "dynamic"],
  time: ["string", "number", "dynamic"],
  datetime: ["string", "date", "number", "dynamic"],
  instant: ["string", "date"],
  enum: ["string"],
  set: ["string"],
  json: ["json", "string", "dynamic"],
  bytes: ["bytes", "string", "dynamic"],
  dynamic: [
    "dynamic",
    "string",
    "number",
    "bigint",
    "boolean",
    "json",
    "bytes",
  ],
  other: ["string", "json"],
};

/** The kind that a column is handled as, once its settings are applied. */
export function effectiveKind({
  kind,
  as,
  stored,
}: {
  kind: Kind;
  as?: ReadAs | undefined;
  stored?: Stored | undefined;
}): Kind {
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
