/** ON DUPLICATE KEY UPDATE would fire the update triggers of whichever row it met, so it is never let through to them. */

import type { Syntax } from "../../core/dialect.js";

const DUPLICATE_ENTRY = [1062, 1586];

/** A plain INSERT takes a shared lock on the duplicate, and two callers that hold one deadlock when both go on to update. */
export const onDuplicate: NonNullable<Syntax["onDuplicate"]> = (
  action,
  column,
) =>
  action === "skip"
    ? [" IGNORE", ""]
    : [
        "",
        ` ON DUPLICATE KEY UPDATE ${column} = (SELECT NULL UNION ALL SELECT NULL)`,
      ];

export const onlyDuplicates: NonNullable<Syntax["onlyDuplicates"]> = async (
  warnings,
  run,
) => {
  const { rows } = await run({
    text: "SHOW WARNINGS",
    values: [],
    effect: "control",
  });
  return (
    rows.length === warnings &&
    rows.every(([, code]) => DUPLICATE_ENTRY.includes(Number(code)))
  );
};
