import { dataProblemOf } from "../data-errors.js";
import { ValidationError } from "../errors.js";
import { overflowOf } from "../values/overflow.js";
import type { EncodedRow } from "./encode.js";

/** Names the column, where a server has refused a value in one of these rows as too large and not said which. */
export function withOverflowColumn(
  error: unknown,
  rows: readonly EncodedRow[],
): unknown {
  if (!(error instanceof ValidationError)) return error;
  const {
    issues: [issue],
    cause,
    table,
  } = error;
  if (!issue || issue.column !== undefined) return error;
  for (const { list, values } of rows) {
    const issues = list.columns.flatMap(
      ({ kind, limits, spec, property }, at) => {
        const overflow = spec.dimensions
          ? undefined
          : overflowOf(kind, limits, values[at]);
        return overflow && overflow === dataProblemOf(error)
          ? { ...issue, column: property }
          : [];
      },
    );
    if (issues.length > 0) return new ValidationError(issues, { cause, table });
  }
  return error;
}
