import type { Kind } from "./schema.js";
import type { Limits } from "./dialect.js";

interface TypeName {
  /** Without sizes and array brackets. */
  readonly base: string;
  readonly size: number | undefined;
  readonly scale: number | undefined;
}

const SIZES = /\s*\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\)/;

export function parseType(type: string): TypeName {
  const [, size, scale] = SIZES.exec(type) ?? [];
  return {
    base: type.replace(SIZES, "").replace(/(\[\])+$/, ""),
    size: size === undefined ? undefined : Number(size),
    scale: scale === undefined ? undefined : Number(scale),
  };
}

/** Inverts a listing of each kind's comma-separated type names. */
export function kindTable(
  names: Partial<Record<Kind, string>>,
): ReadonlyMap<string, Kind> {
  return new Map(
    Object.entries(names).flatMap(([kind, list]) =>
      list.split(",").map((name): [string, Kind] => [name, kind as Kind]),
    ),
  );
}

export function integerLimits(bits: number, unsigned = false): Limits {
  const span = 1n << BigInt(bits);
  return unsigned
    ? { min: 0n, max: span - 1n }
    : { min: -span / 2n, max: span / 2n - 1n };
}

/** The limits that a type's own sizes give, in standard SQL. */
export function sizeLimits(kind: Kind, { size, scale }: TypeName): Limits {
  if (size === undefined) return {};
  if (kind === "decimal") return { precision: size, scale: scale ?? 0 };
  return kind === "text" || kind === "bytes" ? { length: size } : {};
}
