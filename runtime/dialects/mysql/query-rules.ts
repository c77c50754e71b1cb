import type { Bind } from "../../core/dialect.js";
import type { Column } from "../../core/values/column.js";
import { fractionDigits } from "../../core/values/numbers.js";
import { isSingle, operandCast } from "./codecs.js";
import { seconds } from "./timestamps.js";
import type { QueryRules } from "../../core/query-rules.js";

const MAX_PADDED_LIST = 1024;
const MAX_SCALE = 30;

const scaleOf = (value: unknown): number =>
  typeof value === "string" ? Math.min(fractionDigits(value), MAX_SCALE) : 0;

/** `scale` is the value's own, so that arithmetic on it gains no trailing zeros. */
function operand(
  { spec }: Column,
  value: unknown,
  bind: Bind,
  scale: number,
): string {
  if (spec.kind === "decimal")
    return `CAST(${bind(value)} AS DECIMAL(65,${scale}))`;
  // FROM_UNIXTIME returns NULL outside the range of TIMESTAMP, where a comparison must still hold.
  if (spec.kind === "instant")
    return `COALESCE(FROM_UNIXTIME(${seconds(bind(value))}), TIMESTAMP '1970-01-01 00:00:00' + INTERVAL ${seconds(bind(value))} SECOND)`;
  const placeholder = bind(value);
  // No FLOAT equals the double 0.1.
  if (isSingle(spec)) return `CAST(${placeholder} AS FLOAT)`;
  return operandCast(spec)?.(placeholder) ?? placeholder;
}

export const rules: QueryRules = {
  value: (column, value, bind, assigned) =>
    assigned && (column.codec.store ?? isSingle(column.spec))
      ? column.store(value, bind)
      : operand(column, value, bind, scaleOf(value)),
  list(column, values, bind) {
    const count = values.length;
    if (count === 0) return "SELECT NULL FROM DUAL WHERE FALSE";
    // Few lengths mean few prepared statements, which the server limits across all its clients.
    const length =
      count > MAX_PADDED_LIST ? count : 2 ** Math.ceil(Math.log2(count));
    const scale = values.reduce<number>(
      (most, value) => Math.max(most, scaleOf(value)),
      0,
    );
    return Array.from({ length }, (_, at) =>
      operand(column, values[Math.min(at, count - 1)], bind, scale),
    ).join(", ");
  },
};
