/** SQLite's `+` turns an integer that overflows into a double, takes text for 0, and rounds decimals as doubles. */

import type { Bind, SqlColumn } from "../../core/dialect.js";
import { fractionDigits, padDecimal } from "../../core/values/numbers.js";
import { limitsOf } from "./column-types.js";

/** Only a trigger can RAISE, so a sum fails by using this as a JSON path. The column's name follows it. */
export const INEXACT_SUM = "storedhash: inexact sum in ";

/** Tried in turn on a decimal with no declared scale. */
const SCALES = [2, 4, 6, 9, 12];

export function add(
  { sql, spec }: SqlColumn,
  amount: string,
  bind: Bind,
): string {
  const digits = fractionDigits(amount);
  let text = `CASE WHEN ${sql} IS NULL THEN NULL`;
  if (spec.kind === "float") {
    const sum = (): string => `${sql} + ${bind(Number(amount))}`;
    text += ` WHEN abs(${sum()}) < 9e999 AND ${sql} < '' THEN ${sum()}`;
  } else if (digits === 0) {
    const sum = (): string => `${sql} + ${bind(amount)}`;
    text += ` WHEN typeof(${sql}) = 'integer' AND typeof(${sum()}) = 'integer' THEN ${sum()}`;
  }
  if (spec.kind === "decimal") {
    const { scale } = limitsOf(spec.type);
    const scales =
      scale === undefined
        ? [digits, ...SCALES.filter((n) => n > digits)]
        : [Math.max(0, scale)];
    // As whole units, numbers of up to 15 digits add exactly.
    for (const places of scales) {
      const units = `round(${sql} * 1e${places})`;
      const added = Number(padDecimal(amount, places).replace(".", ""));
      const sum = (): string => `(${units} + ${bind(added)})`;
      text += ` WHEN ${units} / 1e${places} = ${sql} AND max(abs(${units}), abs(${sum()})) < 1e15 THEN ${sum()} / 1e${places}`;
    }
  }
  return `${text} ELSE json_extract('0', '${INEXACT_SUM}' || ${bind(sql)}) END`;
}
