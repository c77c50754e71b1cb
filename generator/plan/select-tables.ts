import { StoredHashError, ValidationError } from "../../runtime/core/errors.js";
import type { TableModel } from "../../runtime/core/schema.js";
import type { Config } from "../config/config.js";
import { shown, suggestion } from "../messages.js";
import type { Lookup } from "./lookup.js";

/** Applies `include` and `exclude`. */
export function selectTables(
  tables: readonly TableModel[],
  { include, exclude = [] }: Config,
  lookup: Lookup,
  warn: (message: string) => void,
): TableModel[] {
  const matching = (
    patterns: readonly string[],
    unmatched: (problem: string) => void,
  ): Set<TableModel> =>
    new Set(
      patterns.flatMap((pattern) => {
        const matcher = toRegExp(pattern);
        const found = tables.filter(
          (table) =>
            matcher.test(lookup.nameOf(table)) ||
            (pattern.includes(".") &&
              table.schema !== undefined &&
              matcher.test(`${table.schema}.${table.name}`)),
        );
        if (found.length === 0) {
          const known = tables.map((table) => lookup.nameOf(table));
          unmatched(
            `${shown(pattern)} matches no table${suggestion(pattern, known)}`,
          );
        }
        return found;
      }),
    );

  const included =
    include &&
    matching(include, (problem) => {
      throw new ValidationError(`include: ${problem}`);
    });
  // Only a warning: a migration tool's own table is in the live database, but not in its SQL files.
  const excluded = matching(exclude, (problem) => warn(`exclude: ${problem}`));
  const selected = tables.filter(
    (table) => (included?.has(table) ?? true) && !excluded.has(table),
  );
  if (selected.length > 0) return selected;
  throw new StoredHashError(
    "exclude leaves no table to generate; narrow its patterns",
  );
}

export function toRegExp(pattern: string): RegExp {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, "\\$&")
    .replaceAll("?", ".")
    .replace(/\*+/g, ".*");
  return new RegExp(`^${source}$`, "su");
}
