/** Checks a foreign key that the engine may have let pass. */

import { ValueError } from "../../core/errors.js";
import type { Condition } from "../../core/statements/bindings.js";
import { nested } from "../../core/statements/builder.js";
import { shownName } from "./database.js";
import { wholeTable } from "./engines/contract.js";
import type { TargetForeignKey } from "./plan.js";
import { inRow, select, targetColumns } from "./rows.js";
import type { SyncRun } from "./run.js";

/** Throws if a row of the target refers to none. */
export async function checkReference(
  run: SyncRun,
  reference: TargetForeignKey,
): Promise<void> {
  const { child, parent, columns, referencedColumns } = reference;
  const side = (child ?? parent)?.target;
  if (reference.partial || !side) return;
  const { dialect } = side.database;
  const quote = (name = ""): string => dialect.syntax.quoteName(name);
  const set = columns.map((name) => `c.${quote(name)} IS NOT NULL`);
  const joined = columns.map(
    (name, at) =>
      `p.${quote(referencedColumns[at])} ${reference.operators?.[at] ?? "="} c.${quote(name)}`,
  );
  const parents = nested(wholeTable(dialect, reference.references), {
    select: "1",
    alias: "p",
    where: () => joined.join(" AND "),
  });
  const where: Condition = (out) =>
    `${set.join(" AND ")} AND NOT EXISTS (${parents(out)})`;
  const dangling = { alias: "c", only: reference.only, where, first: true };
  const key = targetColumns(child?.key ?? []);
  const list = side.table.empty.withAll(key);
  const [raw] = child
    ? await select(run, side, { ...dangling, select: list })
    : [];
  if (!raw) {
    // A row outside the scope can lose its parent too, but its key is not ours to show.
    if (!parent || (child && !side.scope)) return;
    const others = { ...dangling, select: "1" };
    if ((await select(run, side, others, reference.wholeChild)).length === 0)
      return;
  }
  const table = shownName(side.database, reference.table);
  const values = raw && child?.keyBack.map((back, at) => back.asRead(raw[at]));
  throw new ValueError(
    `${table}.${columns.join(", ")}${values ? `, ${inRow(key, values)}` : ""}: ` +
      `would refer to no row of ${shownName(side.database, reference.references)} in the target; copy that table too, or fix the row`,
    { table, column: columns[0], key: values },
  );
}
