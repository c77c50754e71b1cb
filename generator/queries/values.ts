/** Decides the SQL type of a parameter or a result column, from what the engine and the analysis each tell. */

import type { DialectName, Kind } from "../../runtime/core/schema.js";
import { present, type ReadAs } from "../../runtime/core/spec.js";
import type {
  ParameterUse,
  ResultColumn,
  SourceColumn,
  ValueType,
} from "./analysis/types.js";
import type { SqlType } from "./engines/contract.js";

/** A parameter or a result column, before the settings are applied. */
export interface QueryValue {
  readonly name: string;
  /** For a list, that of its items. */
  readonly type: SqlType;
  readonly nullable: boolean;
  /** The column whose settings apply. */
  readonly source?: SourceColumn | undefined;
  readonly list?: boolean | undefined;
  readonly assigned?: boolean | undefined;
  readonly computed?: boolean | undefined;
  /** MySQL's time in the session's zone. Nothing tells its offset, so it cannot be a Date. */
  readonly inSessionZone?: boolean | undefined;
  /** From a comment, as is `custom`. */
  readonly as?: ReadAs | undefined;
  readonly custom?: string | undefined;
}

const UNKNOWN: SqlType = { kind: "dynamic", type: "" };

/** Names that MySQL and SQLite both read as the kind. Any other kind's own name will do. */
const TYPE_NAMES: Partial<Record<Kind, string>> = {
  float: "double",
  bytes: "blob",
  instant: "timestamp(6)",
  dynamic: "",
};

function sqlType({ kind, type }: ValueType): SqlType {
  return { kind, type: type ?? TYPE_NAMES[kind] ?? kind };
}

export function valueOf(name: string, source: SourceColumn): QueryValue {
  const { kind, type, dimensions, labels } = source.column;
  return {
    name,
    type: present({ kind, type, dimensions, labels }),
    nullable: false,
    source,
  };
}

function agree(a: ValueType, b: ValueType): boolean {
  return a.kind === b.kind && !a.dimensions === !b.dimensions;
}

/** `inferred` is what the analysis found, or else the engine's word on the column's origin. */
export function columnValue(
  name: string,
  reported: SqlType | undefined,
  inferred: Omit<ResultColumn, "name">,
  dialect: DialectName,
): QueryValue {
  const { nullable, source, type: own } = inferred;
  const plain = (type: SqlType): QueryValue => ({ name, type, nullable });
  // MySQL reports another type for the same values in a union or a window, as text for an enum.
  const fits =
    source &&
    (dialect === "postgres"
      ? reported && agree(source.column, reported)
      : (source.column.kind === "instant") === (reported?.kind === "instant"));
  if (fits) return { ...valueOf(name, source), nullable };
  if (dialect === "sqlite")
    return { ...plain(own ? sqlType(own) : UNKNOWN), computed: true };
  if (!reported)
    return plain(own && own.kind !== "instant" ? sqlType(own) : UNKNOWN);
  if (dialect === "postgres")
    return plain(
      reported.dimensions && own?.dimensions
        ? { ...reported, dimensions: own.dimensions }
        : reported,
    );
  if (own?.kind === "instant" && reported.kind === "datetime")
    return { ...plain(reported), as: "string", inSessionZone: true };
  // MySQL has no boolean type, and MariaDB's JSON is text.
  const refines =
    (own?.kind === "boolean" && reported.kind === "integer") ||
    (own?.kind === "json" && reported.kind === "text");
  return plain(refines ? { kind: own.kind, type: reported.type } : reported);
}

/** `reported` is absent before the query is prepared, and where the engine does not type parameters. */
export function parameterValue(
  name: string,
  reported: SqlType | undefined,
  use: ParameterUse,
  dialect: DialectName,
): QueryValue {
  const { source, assigned, nullable, type: own } = use;
  let { list } = use;
  let type = own ? sqlType(own) : (reported ?? UNKNOWN);
  if (dialect === "postgres" && reported) {
    // `= ANY (:ids)` is a list too.
    list ||= Boolean(
      reported.dimensions && source && !source.column.dimensions,
    );
    const { kind, labels } = reported;
    type = list
      ? {
          kind,
          type: reported.type.replace(/\[\]$/, ""),
          ...(labels && { labels }),
        }
      : reported;
  }
  return source && (dialect !== "postgres" || agree(source.column, type))
    ? { ...valueOf(name, source), nullable, list, assigned }
    : { name, type, nullable, list };
}
