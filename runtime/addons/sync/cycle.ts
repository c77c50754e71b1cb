/** Gets rows past the foreign keys of tables that refer to each other, and checks those keys afterwards. */

import { ValueError } from "../../core/errors.js";
import type { TableName } from "../../core/schema.js";
import type { Condition } from "../../core/statements/bindings.js";
import { nested } from "../../core/statements/builder.js";
import type { ColumnMapping } from "./column-mapping.js";
import { shownName } from "./database.js";
import { wholeTable, type Undo } from "./engines/contract.js";
import { nullableOf, type TableGroup, type TargetForeignKey } from "./plan.js";
import { inRow, select, targetColumns } from "./rows.js";
import { undoing, type SyncRun } from "./run.js";
import type { TablePair } from "./table-pair.js";

export class ForeignKeyCycle {
  /** Columns that are left for the next round, where the checks cannot be put off. */
  readonly later = new Set<ColumnMapping>();
  private readonly run: SyncRun;
  private readonly group: TableGroup;
  private undo: Undo | undefined;
  private relaxed = false;

  constructor(run: SyncRun, group: TableGroup) {
    this.run = run;
    this.group = group;
  }

  /** Whether a foreign key's refusal may be for want of the rights to defer it. */
  get cannotDefer(): boolean {
    return this.relaxed && !this.undo;
  }

  /** For when a foreign key has refused a write, as most never do. Returns whether the write is worth another try. */
  async relax(): Promise<boolean> {
    const { run, group } = this;
    if (this.relaxed || group.cycle.length === 0) return false;
    this.relaxed = true;
    if (await this.defer([])) return true;
    for (const reference of run.round === 0 ? group.cycle : []) {
      const names = nullableOf(reference);
      for (const mapping of reference.child?.mappings ?? [])
        if (names.includes(mapping.to.property)) this.later.add(mapping);
    }
    return this.later.size > 0;
  }

  /** Puts off the checks among the group's tables and `others`. Returns whether this call did. */
  async defer(others: readonly TableName[]): Promise<boolean> {
    const { pairs } = this.group;
    const engine = pairs[0]?.target.database.engine;
    if (this.undo || !engine) return false;
    const tables = [...pairs.map(({ target }) => target.model), ...others];
    this.undo = await this.run.tryChange((query) =>
      engine.deferForeignKeys(query, tables),
    );
    return this.undo !== undefined;
  }

  /** Runs the group's writes, and then brings its foreign keys back in force. */
  around(work: () => Promise<void>): Promise<void> {
    const { run, group } = this;
    const inGroup = (pair: TablePair | undefined): boolean =>
      pair !== undefined && group.pairs.includes(pair);
    const skipsChecks =
      group.pairs[0]?.target.database.engine.deferringSkipsChecks;
    return undoing(
      async () => {
        await work();
        for (const reference of this.undo ? run.plan.references : []) {
          if (inGroup(reference.child)) await checkReference(run, reference);
          else if (inGroup(reference.parent) && skipsChecks)
            run.unchecked.add(reference);
        }
      },
      () => this.undo?.(),
    );
  }
}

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
