import type { Dialect } from "../dialect.js";
import { KINDS } from "../kinds.js";
import type { ColumnSpec, ReadAs } from "../spec.js";

/** The settings that hold for every column of a database. */
export interface ValueSettings {
  readonly int64?: "number" | "bigint" | "string" | undefined;
  readonly timestamps?: "string" | "date" | undefined;
}

/** The `as` that those settings give a column. One with labels keeps its union. */
export function readAs(
  dialect: Dialect,
  { kind, type, labels }: Pick<ColumnSpec, "kind" | "type" | "labels">,
  { int64 = "number", timestamps }: ValueSettings,
): ReadAs | undefined {
  if (KINDS[kind].timestamp) return timestamps === "date" ? "date" : undefined;
  if (kind !== "integer" || labels || int64 === "number") return undefined;
  const { max = 0n } = dialect.codecs.limitsOf(type);
  return max > Number.MAX_SAFE_INTEGER ? int64 : undefined;
}
