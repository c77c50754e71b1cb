/** What every driver must do for a PostgreSQL server. */

import type { Statement } from "../../core/dialect.js";
import { checkVersion } from "../version.js";

export function checkServerVersion(version: string): void {
  checkVersion("PostgreSQL", version, "12");
}

/**
 * Goes before a statement, since some hosts set `extra_float_digits` to drop digits. It lasts to the end of the
 * transaction that the two share, so it is safe behind a pooler. It returns NULL where it was not needed.
 */
export const PRINT_FLOATS_WHOLE =
  "SELECT CASE WHEN current_setting('extra_float_digits')::integer < 1 THEN set_config('extra_float_digits', '1', true) END";

const IS_QUERY =
  /^(?:[\s(]|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:select|with|values|table|insert|update|delete|merge|fetch)\b/i;

const IS_TRANSACTION_CONTROL =
  /^(?:[\s;]|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:begin|start|commit|end|rollback|abort|savepoint|release|prepare\s+transaction)\b/i;

export function controlsTransaction({ effect, text }: Statement): boolean {
  return effect === "raw" && IS_TRANSACTION_CONTROL.test(text);
}

const IS_CHAINED = /\band\s+chain\b/i;

export function endsTransaction(statement: Statement): boolean {
  return controlsTransaction(statement) && IS_CHAINED.test(statement.text);
}

export function isGenerated({ effect }: Statement): boolean {
  return effect !== "raw" && effect !== "control";
}

/** Other statements may need a transaction to themselves, as VACUUM does, or more of the protocol, as COPY does. */
export function isPlainQuery({
  effect,
  text,
  returnsRows,
}: Statement): boolean {
  return effect === "raw"
    ? IS_QUERY.test(text)
    : effect !== "control" || returnsRows === true;
}

export const BEGIN: Statement = {
  text: "BEGIN",
  values: [],
  effect: "control",
  returnsRows: false,
  begins: "transaction",
};

export function control(text: string, returnsRows = false): Statement {
  return { text, values: [], effect: "control", returnsRows };
}
