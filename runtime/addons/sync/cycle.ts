/** Gets rows past the foreign keys of tables that refer to each other, and checks those keys afterwards. */

import type { Undo } from "./engines/contract.js";
import { qualifiedName } from "../../core/statements/names.js";
import { ValueError } from "../../core/errors.js";
import {
  Bindings,
  whereClause,
  type Condition,
} from "../../core/statements/bindings.js";
import type { TableName } from "../../core/schema.js";
import type { ColumnMapping } from "./column-mapping.js";
import { shownName } from "./names.js";
import type { Pair } from "./pair.js";
import { nullableOf, type Group, type Reference } from "./plan.js";
import { referringTable } from "./referrers.js";
import { literal, targetColumns, type Raw } from "./rows.js";
import { undoing, type Run } from "./run.js";

export class Cycle {
  /** Columns that are left for the next round, where the checks cannot be put off. */
  readonly later = new Set<ColumnMapping>();
  private readonly run: Run;
  private readonly group: Group;
  private undo: Undo | undefined;
  private loosened = false;

  constructor(run: Run, group: Group) {
    this.run = run;
    this.group = group;
  }

  /** Whether a foreign key's refusal may be for want of the rights to defer it. */
  get stuck(): boolean {
    return this.loosened && !this.undo;
  }

  /** For when a foreign key has refused a write, as most never do. Gives whether the write is worth another try. */
  async loosen(): Promise<boolean> {
    const { run, group } = this;
    if (this.loosened || group.cycle.length === 0) return false;
    this.loosened = true;
    if (await this.defer([])) return true;
    for (const reference of run.round === 0 ? group.cycle : []) {
      const names = nullableOf(reference);
      for (const mapping of reference.child?.mappings ?? [])
        if (names.includes(mapping.to.property)) this.later.add(mapping);
    }
    return this.later.size > 0;
  }

  /** Puts off the checks among the group's tables and `others`. Gives whether this call did. */
  async defer(others: readonly TableName[]): Promise<boolean> {
    const { pairs } = this.group;
    const copying = pairs[0]?.target.engine.copying;
    if (this.undo || !copying) return false;
    const tables = [...pairs.map(({ target }) => target.model), ...others];
    this.undo = await this.run.tryChange((query) =>
      copying.deferForeignKeys(query, tables),
    );
    return this.undo !== undefined;
  }

  /** Runs the group's writes, and then brings its foreign keys back in force. */
  around(work: () => Promise<void>): Promise<void> {
    const { run, group } = this;
    const inGroup = (pair: Pair | undefined): boolean =>
      pair !== undefined && group.pairs.includes(pair);
    const skipsChecks =
      group.pairs[0]?.target.engine.copying.deferringSkipsChecks;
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
  run: Run,
  reference: Reference,
): Promise<void> {
  const { child, parent, columns, referencedColumns } = reference;
  const engine = (child ?? parent)?.target.engine;
  if (reference.partial || !engine) return;
  const { syntax } = engine.dialect;
  const quote = (name = ""): string => syntax.quoteName(name);
  const set = columns.map((name) => `c.${quote(name)} IS NOT NULL`);
  const joined = columns.map(
    (name, at) =>
      `p.${quote(referencedColumns[at])} ${reference.operators?.[at] ?? "="} c.${quote(name)}`,
  );
  const dangling: Condition = () =>
    `${set.join(" AND ")} AND NOT EXISTS ` +
    `(SELECT 1 FROM ${qualifiedName(syntax, reference.references)} p WHERE ${joined.join(" AND ")})`;
  const first = async (
    list: string,
    scope?: Condition,
  ): Promise<Raw | undefined> => {
    const out = new Bindings(engine.dialect);
    out.alias = "c";
    const text = `SELECT ${list} FROM ${referringTable(run, reference)} c${whereClause(out, dangling, scope)} LIMIT 1`;
    const statement = out.statement(text, "read", { needsBigInt: true });
    return (await run.target.run(statement, run.call)).rows[0];
  };
  const key = targetColumns(child?.key ?? []);
  const scope = child?.target.scope?.condition;
  const raw =
    child && (await first(key.map(({ select }) => select).join(", "), scope));
  // A row outside the scope can lose its parent too, but its key is not ours to show.
  const others = parent && (!child || scope);
  if (!raw && !(others && (await first("1")))) return;
  const table = shownName(engine, reference.table);
  const values = raw && child.keyBack.map((back, at) => back.asRead(raw[at]));
  const shown = key.map(
    ({ property }, at) => `${property} = ${literal(values?.[at])}`,
  );
  throw new ValueError(
    `${table}.${columns.join(", ")}${raw ? `, in the row with ${shown.join(" and ")}` : ""}: ` +
      `would refer to no row of ${shownName(engine, reference.references)} in the target; copy that table too, or mend the row`,
    { table, column: columns[0], key: values },
  );
}
